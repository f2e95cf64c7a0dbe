// What the console's server sends. docs/protocol.md and docs/points.md explain the fields.

type Value = number | null | undefined;

interface Coefficients { J: Value; KT: Value; KQ: Value; eta0: Value }

interface Condition extends Coefficients {
  dynamometer: string | null;
  V: Value; n: Value; T: Value; Q: Value; p?: Value; sigma_n?: Value;
  J_corrected?: Value; eta0_corrected?: Value;
  U95?: Coefficients | null;
  flags?: string[];
}

interface Live extends Condition { t: number; steady: boolean; window_s: number; flags: string[] }

interface Point extends Condition {
  t_start_s: number; t_end_s: number; rejected?: string | null; run?: number; point?: number;
}

interface Drive {
  name: string; unit: string; max: number; setpoint: Value; measured: Value; problem: string | null;
}

interface Plan {
  name: string; state: string; reason: string | null; step: string | null;
  row: number; rows: number; remaining_s: Value;
}

interface Status {
  state: string; stopping: boolean; trip: string | null; not_ready: string | null;
  trip_detail: {message: string} | null;
  holder: string | null; lease_s: Value; ticket: string; epoch: string | null;
  drives: Drive[];
  limits: {channel: string; unit: string; limit: number; peak: Value}[];
  links: {name: string; up: boolean}[];
  interlocks: {name: string; state: string}[];
  holds: {quantity: string; target: number; state: string}[];
  plan: Plan | null;
  run: number | null; run_name: string | null;
  source: string | null; source_problem: string | null; rate_hz: Value;
  gaps: number; lost_scans: number; archive_problem: string | null; disk_free_bytes: Value;
}

interface RigEvent { type: string; run: number | null; received_ms: number; [field: string]: any }

/** [t, dynamometer, then the least and greatest V, n, T, Q and p] */
type StripRow = [number, number, ...(number | null)[]];

interface Snapshot {
  cursor: {stream: number; row: number; event: number};
  status: Status | null; status_age_s: number | null; problem: string | null;
  live: Live[]; live_age_s: number | null;
  rows: StripRow[]; events: RigEvent[]; flags: string[];
  has_peaks: boolean; may_command: boolean;
}

interface RunSummary {
  id: number; name: string | null; state: string; source: string; started_utc: string;
  campaign: string | null; propeller: string | null; operator: string | null; notes: string | null;
  rate_hz: number; scans: number; duration_s: number; point_count: number;
  gaps: {t_s: number; duration_s: number; cause: string}[];
}

interface Run extends RunSummary {
  points: Point[];
  marks: {t_s: number; text: string}[];
  flag_meanings: Record<string, string | null>;
}

interface Trace {
  is_zeroed: boolean; t_s: number; bin_s: number; scans_per_bin: number;
  channels: {name: string; unit: string; min: (number | null)[]; max: (number | null)[]}[];
}

interface OpenWater {
  points: Point[]; fit: {KT: number[]; KQ: number[]} | null;
  J_min: number; J_max: number; eta0_max: Value; J_at_eta0_max: Value; J0: Value; next_J: Value;
  wall_corrected: boolean; warnings: string[];
  left_out?: {run?: number; point?: number; reason: string}[];
}

// The little of Chart.js 3 that the page uses.

interface ChartScale {
  min: number; max: number;
  getPixelForValue(value: number): number;
  getValueForPixel(pixel: number): number;
}

interface ChartArea { left: number; right: number; top: number; bottom: number }

declare class Chart {
  constructor(canvas: HTMLCanvasElement, config: object);
  ctx: CanvasRenderingContext2D;
  chartArea: ChartArea;
  scales: {x: ChartScale; y: ChartScale};
  data: {datasets: object[]};
  options: any;
  update(mode: string): void;
  render(): void;
  destroy(): void;
}
