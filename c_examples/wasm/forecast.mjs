// nmfvar as WebAssembly. The module imports nothing, so the same calls work in a browser.
//
//     make wasm && node c_examples/wasm/forecast.mjs build/nmfvar.wasm data/seatbelts.csv

import { readFileSync } from "node:fs";

const [wasmPath, csvPath] = process.argv.slice(2);
const { instance } = await WebAssembly.instantiate(readFileSync(wasmPath));
const lib = instance.exports;

// The structs of include/nmfvar.h on wasm32, where pointers and size_t have four bytes.
const SERIES_BYTES = 28, OPTIONS_BYTES = 80, MODEL_BYTES = 64, REPORT_BYTES = 96;
const R_SQUARED_AT = 8;

// The library has no heap: all memory past its stack and constants is ours, and starts as zeros.
let top = lib.__heap_base.value;
function allocate(bytes) {
  const start = Math.ceil(top / 8) * 8;
  top = start + bytes;
  lib.memory.grow(Math.max(0, Math.ceil((top - lib.memory.buffer.byteLength) / 65536)));
  return start;
}

// Growing the memory detaches its buffer, so a view is made for each use.
const doubles = (at, length) => new Float64Array(lib.memory.buffer, at, length);
const words = (at, length) => new Uint32Array(lib.memory.buffer, at, length);

function check(status) {
  if (status === 0) return;
  const text = new Uint8Array(lib.memory.buffer, lib.nmfvar_status_message(status));
  throw new Error(new TextDecoder().decode(text.subarray(0, text.indexOf(0))));
}

const lines = readFileSync(csvPath, "utf8").trim().split(/\r?\n/).slice(1);
const rows = lines.map((line) => line.split(",").slice(1).map((cell) => Number(cell || NaN)));
const [T, P] = [rows.length, rows[0].length];
const [rank, lags, horizon] = [Math.min(2, P), 12, 3];

const [data, series, options, model, report, out] =
  [8 * T * P, SERIES_BYTES, OPTIONS_BYTES, MODEL_BYTES, REPORT_BYTES, 8 * horizon * P].map(allocate);
doubles(data, T * P).set(rows.flat());
words(series, 5).set([data, T, P, P, 1]);
lib.nmfvar_default_options(options, rank, lags); // a struct is returned through a first argument

const paramsLen = lib.nmfvar_params_len(P, options);
const workBytes = lib.nmfvar_fit_work_bytes(T, P, options);
const [params, work] = [8 * paramsLen, workBytes].map(allocate);
check(lib.nmfvar_fit(series, options, params, paramsLen, work, workBytes, model, report));
check(lib.nmfvar_predict(model, series, horizon, out, horizon * P));

console.log(`R^2 ${doubles(report + R_SQUARED_AT, 1)[0].toFixed(4)}`);
for (let h = 0; h < horizon; h++) {
  const row = Array.from(doubles(out + 8 * h * P, P), (value) => value.toFixed(1));
  console.log(`forecast +${h + 1}: ${row.join(" ")}`);
}
