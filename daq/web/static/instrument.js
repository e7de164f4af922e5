// The strip that is always in sight: state, temperatures, lamp, buffer, losses and alarms.

import { $, counted, element, fixed, minutes, showBanner, showList } from "./dom.js";
import { Frame, span } from "./frame.js";
import { tell } from "./notice.js";

const ZONES = { oven: "Oven", second_oven: "Second oven", hot_jet: "Hot jet" };
// Beyond these a reading is highlighted. The daemon's own limits are what raise alarms.
const OFF_SETPOINT_C = 5;
const FULL_BUFFER = 0.5;
const DISMISSED = "dismissed-alarm";

const alarmText = (alarm) =>
  `${new Date(alarm.time).toLocaleTimeString()}  ${alarm.message} ${alarm.action}`;

export function showInstrument({ name, status, telemetry = {}, run, alarms, oven, compiling }) {
  $("#instrument").hidden = false;
  $("#name").textContent = name;
  showState(status?.state ?? "starting");
  const running = status?.state === "running" && telemetry.run === run?.run && run;
  const clock = running ? `${minutes(telemetry.run_time_s)} of ${minutes(run.duration_s)}` : "";
  const last = status?.state === "idle" && run?.outcome ? `Last run ${run.outcome}` : "";
  const behind = status?.state === "cooling" && telemetry.lag_s >= 1 ? "Still analysing" : "";
  const { detector_c: detectorC } = telemetry;
  const cooler = detectorC == null ? "" : `Detector still cooling, at ${fixed(detectorC, 1)} °C`;
  const doing = [clock, last, behind, cooler, status?.error, status?.sample, status?.method]
    .filter(Boolean)
    .join(" · ");
  Object.assign($("#doing"), { textContent: doing, title: doing });
  $("#progress").value = running ? telemetry.run_time_s / run.duration_s : 0;
  showReadings(telemetry, run, Boolean(running));
  drawOven(oven);
  showCompiling(compiling);
  showAlarms(alarms, status);
}

export function showState(state) {
  $("#state").dataset.state = state;
  if ($("#state").textContent !== state) $("#state").textContent = state;
}

function showCompiling(compiling) {
  if (!compiling && !$("#compiling").hidden) tell("The analysis is ready, and is catching up.");
  $("#compiling").hidden = !compiling;
}

function showReadings(telemetry, run, running) {
  const { temperatures_c = {}, setpoints_c = {}, lamp_pct, buffer_fill = 0, lag_s } = telemetry;
  const zones = Object.entries(temperatures_c).map(([zone, readC]) => {
    const setC = setpoints_c[zone];
    const off = readC == null || (running && Math.abs(readC - setC) > OFF_SETPOINT_C);
    const value = readC == null ? "no reading" : `${fixed(readC, 1)} °C`;
    return reading(ZONES[zone] ?? zone, value, setC == null ? "" : `set ${fixed(setC, 1)}`, off);
  });
  const counts = telemetry.run ? telemetry : run?.outcome ? run : {};
  const { missing_spectra: missing = 0, spectra } = counts;
  $("#readings").replaceChildren(
    ...zones,
    reading("Lamp", lamp_pct == null ? "–" : `${fixed(lamp_pct, 0)} %`, "of full scale"),
    reading(
      "Buffer",
      `${fixed(100 * buffer_fill, 0)} %`,
      `lag ${fixed(lag_s ?? 0, 0)} s`,
      buffer_fill > FULL_BUFFER,
    ),
    reading(
      "Missing spectra",
      missing.toLocaleString(),
      spectra ? `${spectra.toLocaleString()} stored` : "",
      missing > 0,
    ),
  );
}

function reading(name, value, under, warn = false) {
  return element(
    "div",
    { className: warn ? "warn" : "" },
    element("dt", {}, name),
    element("dd", {}, warn ? `⚠ ${value}` : value),
    element("dd", { className: "under" }, under),
  );
}

function drawOven(oven) {
  $("#oven").hidden = !oven?.measured.length;
  if ($("#oven").hidden) return;
  const columns = (points) => [0, 1].map((part) => points.map((point) => point[part]));
  const [programme, measured] = [columns(oven.programme), columns(oven.measured)];
  const yRange = span([programme[1], measured[1]]);
  const frame = new Frame($("#oven"), span([programme[0]]), yRange, [0, 0, 0, 0]);
  frame.line(...programme, "#b4bac2", 0.3);
  frame.line(...measured, "#d55e00", 0.13);
}

function showAlarms(alarms, status) {
  const newest = alarms.at(-1);
  const fresh = newest && newest.time !== sessionStorage.getItem(DISMISSED);
  const fault = status?.state === "fault" ? `Fault: ${status.error}` : "";
  showBanner($("#alarm"), fresh ? alarmText(newest) : fault);
  Object.assign($("#alarm button"), {
    hidden: !fresh,
    onclick: () => {
      sessionStorage.setItem(DISMISSED, newest.time);
      showAlarms(alarms, status);
    },
  });
  Object.assign($("#show-alarms"), {
    textContent: newest ? `⚠ ${counted(alarms.length, "alarm")}` : "No alarms",
    className: newest ? "warn" : "",
    onclick: () => showList("Alarms, the newest first", alarms.map(alarmText).reverse()),
  });
}
