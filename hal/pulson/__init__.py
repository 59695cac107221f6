"""PulsON P410, P440 and TDSR P452 radars, live, through their MRM protocol."""
