// What the banner says. Only a finished search may say that nobody was found, and only within its reach.

const count = (n, one, many) => `${n} ${n === 1 ? one : many}`;
const banner = (state, headline, detail) => ({ state, headline, detail });

function live({ report, age_s, site }, search) {
  const starting = "Learning the room. Keep the radar still.";
  if (!report) return banner("starting", "Starting", starting);
  if (age_s > Math.max(2, 3 / site.scan_rate_hz)) {
    return banner("lost", "No data from the sensor", `The last frame came ${Math.round(age_s)} s ago.`);
  }
  const people = report.tracks.length ? count(report.tracks.length, "person", "people") : "";
  const faults = report.faults ?? [];
  const causes = faults.slice(0, 2).join("; ") + (faults.length > 2 ? `; and ${faults.length - 2} more` : "");
  if (report.status === "fault") return banner("fault", "Sensor blind", `It cannot see anyone. ${causes}`);
  if (search?.phase === "countdown") {
    const detail = `Go ${site.stand_back_m} m behind the radar, then keep still.`;
    return banner("countdown", `Walk away: ${search.countdown_left_s}`, detail);
  }
  const searching = search?.phase === "listening";
  const seconds = searching ? Math.floor(search.elapsed_s) : report.listened_s?.toFixed(0);
  const listening = seconds === undefined ? "Listening" : `Listening, ${seconds} s`;
  const progress = searching ? `${Math.ceil(search.listen_s - search.elapsed_s)}\u00a0s\u00a0to\u00a0go.` : "";
  if (report.status === "degraded") {
    return banner("degraded", people ? `Degraded: ${people}` : "Degraded", `People may be missed. ${causes}. ${progress}`);
  }
  if (report.status !== "ok" && !searching) {
    return banner("starting", people ? `Starting: ${people} so far` : "Starting", starting);
  }
  const aside = report.echoes.length ? `${count(report.echoes.length, "echo", "echoes")} set aside` : "";
  if (!people) {
    const reach = report.reach_m ? `Nobody yet within ${report.reach_m.toFixed(1)} m.` : "Nothing is cleared yet.";
    return banner("listening", listening, `${reach} ${aside && `${aside}: one could be a person.`} ${progress}`);
  }
  const still = report.tracks.filter((track) => track.motion === "still").length;
  const crew = `Crew within ${site.stand_back_m} m show too.`;
  const parts = [still && `${still} still`, report.tracks.length - still && `${report.tracks.length - still} moving`];
  return banner("people", `${people} detected`, `${[...parts, aside].filter(Boolean).join(", ")}. ${progress || crew}`);
}

// A verdict keeps the banner until the sensor hears more people than it names, or fails.
export function judge(message, search) {
  const now = live(message, search);
  const result = search?.result;
  if (!result || ["lost", "fault"].includes(now.state) || message.report.tracks.length > result.people.length) return now;
  return { ...banner(result.verdict, search.headline, search.lines[0]), isVerdict: true };
}
