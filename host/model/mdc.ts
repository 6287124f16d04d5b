// The IEEE 11073-10101 (MDC) terms that a description may name. Any other MDC code can be given by its number.
import { MDC_SYSTEM, type Capabilities, type Code, type Metric } from './capabilities.js';

export const LOINC_SYSTEM = 'http://loinc.org';

interface Loinc {
  code: string;
  display: string;
  /** Set where LOINC has a code for each unit. */
  unit?: string;
}

interface TermFacts {
  code: number;
  /** Plain English, for people. */
  text: string;
  /** Not seen in HL7 or IHE material: taken from third parties, or computed as MDS, VMD, channel = base + 1, 2, 3. */
  unconfirmed?: 'third-party' | 'computed';
  /** The UCUM units that it is measured in. For a vital sign, the only ones that FHIR's profile allows. */
  units?: readonly string[];
  /** Its first LOINC code brings in one of FHIR's vital-signs profiles. */
  vitalSign?: true;
  loinc?: readonly Loinc[];
  /** Its category of Observation, where it is no vital sign. */
  category?: 'laboratory' | 'activity';
  /** Not in the first release's table. Its display is only what a description gives, so old ones keep their hashes. */
  later?: true;
  /** The Personal Health Device specialization that a device with this term has. */
  specialization?: `MDC_DEV_SPEC_PROFILE_${string}`;
}

export interface MdcTerm extends TermFacts {
  referenceId: string;
}

const THIRD_PARTY = { unconfirmed: 'third-party' } as const;
const COMPUTED = { unconfirmed: 'computed' } as const;
const OXIMETER = { specialization: 'MDC_DEV_SPEC_PROFILE_PULS_OXIM' } as const;
const ECG = { specialization: 'MDC_DEV_SPEC_PROFILE_MIN_ECG' } as const;
const THERMOMETER = { specialization: 'MDC_DEV_SPEC_PROFILE_TEMP' } as const;
const CUFF = { specialization: 'MDC_DEV_SPEC_PROFILE_BP' } as const;

const LATER = { later: true } as const;

const vital = (units: string[], code: string, display: string) =>
  ({ vitalSign: true, units, loinc: [{ code, display }] }) as const;
const HEART_RATE = vital(['/min'], '8867-4', 'Heart rate');
const lead = (code: number, name: string) => ({ code, text: `ECG lead ${name}`, units: ['mV', 'uV'], ...ECG });
const axis = (code: number, name: string) =>
  ({
    code,
    text: `Acceleration ${name}`,
    units: ['[g]', 'm[g]', 'm/s2'],
    category: 'activity',
    ...LATER,
    ...THIRD_PARTY,
  }) as const;

const METRICS = {
  MDC_PULS_OXIM_SAT_O2: {
    code: 150456,
    text: 'Oxygen saturation',
    vitalSign: true,
    units: ['%'],
    loinc: [
      { code: '2708-6', display: 'Oxygen saturation in Arterial blood' },
      { code: '59408-5', display: 'Oxygen saturation in Arterial blood by Pulse oximetry' },
    ],
    ...OXIMETER,
  },
  MDC_PULS_OXIM_PULS_RATE: { code: 149530, text: 'Pulse rate', ...HEART_RATE, ...OXIMETER },
  MDC_PULS_OXIM_PLETH: { code: 150452, text: 'Plethysmogram', units: ['1'], ...OXIMETER },
  MDC_PULS_OXIM_PERF_REL: { code: 150448, text: 'Perfusion index', units: ['1', '%'], ...OXIMETER },
  MDC_PULS_RATE_NON_INV: { code: 149546, text: 'Pulse rate', ...HEART_RATE },
  MDC_ECG_HEART_RATE: { code: 147842, text: 'Heart rate', ...HEART_RATE, ...ECG },
  MDC_ECG_STAT_RHY: { code: 184327, text: 'ECG rhythm', ...ECG },
  MDC_ECG_SINUS_RHY: { code: 147474, text: 'Sinus rhythm' },
  MDC_RESP_RATE: { code: 151562, text: 'Respiratory rate', ...vital(['/min'], '9279-1', 'Respiratory rate') },
  MDC_TEMP_BODY: {
    code: 150364,
    text: 'Body temperature',
    ...vital(['Cel', '[degF]'], '8310-5', 'Body temperature'),
    ...THERMOMETER,
  },
  MDC_TEMP_SKIN: {
    code: 150388,
    text: 'Skin temperature',
    units: ['Cel', '[degF]'],
    loinc: [{ code: '61008-9', display: 'Body surface temperature' }],
    ...THERMOMETER,
    ...THIRD_PARTY,
  },
  MDC_PRESS_BLD_NONINV: {
    code: 150020,
    text: 'Blood pressure',
    ...vital(['mm[Hg]'], '85354-9', 'Blood pressure panel with all children optional'),
    ...CUFF,
  },
  MDC_PRESS_BLD_NONINV_SYS: {
    code: 150021,
    text: 'Systolic blood pressure',
    units: ['mm[Hg]'],
    loinc: [{ code: '8480-6', display: 'Systolic blood pressure' }],
    ...CUFF,
  },
  MDC_PRESS_BLD_NONINV_DIA: {
    code: 150022,
    text: 'Diastolic blood pressure',
    units: ['mm[Hg]'],
    loinc: [{ code: '8462-4', display: 'Diastolic blood pressure' }],
    ...CUFF,
  },
  MDC_PRESS_BLD_NONINV_MEAN: {
    code: 150023,
    text: 'Mean blood pressure',
    units: ['mm[Hg]'],
    loinc: [{ code: '8478-0', display: 'Mean blood pressure' }],
    ...CUFF,
  },
  MDC_CONC_GLU_ISF: {
    code: 160212,
    text: 'Interstitial glucose',
    units: ['mg/dL', 'mmol/L'],
    loinc: [
      { code: '99504-3', display: 'Glucose [Mass/volume] in Interstitial fluid', unit: 'mg/dL' },
      { code: '105272-9', display: 'Glucose [Moles/volume] in Interstitial fluid', unit: 'mmol/L' },
    ],
    category: 'laboratory',
    specialization: 'MDC_DEV_SPEC_PROFILE_CGM',
    ...THIRD_PARTY,
  },
  MDC_CONC_GLU_CAPILLARY_WHOLEBLOOD: {
    code: 160184,
    text: 'Capillary glucose',
    units: ['mg/dL', 'mmol/L'],
    loinc: [{ code: '2339-0', display: 'Glucose [Mass/volume] in Blood', unit: 'mg/dL' }],
    category: 'laboratory',
    specialization: 'MDC_DEV_SPEC_PROFILE_GLUCOSE',
  },
  MDC_MASS_BODY_ACTUAL: {
    code: 188736,
    text: 'Body weight',
    ...vital(['kg', 'g', '[lb_av]'], '29463-7', 'Body weight'),
    specialization: 'MDC_DEV_SPEC_PROFILE_SCALE',
    ...THIRD_PARTY,
  },
  // docs/descriptions.md gives the sources of these five.
  MDC_ECG_TIME_PD_RR_GL: { code: 147240, text: 'Beat interval', units: ['ms', 's'], ...LATER, ...THIRD_PARTY },
  MDC_HF_DISTANCE: {
    code: 8454247,
    text: 'Steps or distance',
    units: ['{steps}', 'm', 'km'],
    loinc: [{ code: '55423-8', display: 'Number of steps in unspecified time Pedometer', unit: '{steps}' }],
    category: 'activity',
    ...LATER,
    ...THIRD_PARTY,
  },
  MDC_HF_3D_ACC_X: axis(8456155, 'X'),
  MDC_HF_3D_ACC_Y: axis(8456156, 'Y'),
  MDC_HF_3D_ACC_Z: axis(8456157, 'Z'),
  MDC_ATTR_VAL_BATT_CHARGE: { code: 67996, text: 'Battery charge', units: ['%'] },
  MDC_ECG_ELEC_POTL: { ...lead(131328, ''), text: 'ECG' },
  MDC_ECG_ELEC_POTL_I: lead(131329, 'I'),
  MDC_ECG_ELEC_POTL_II: lead(131330, 'II'),
  MDC_ECG_ELEC_POTL_III: lead(131389, 'III'),
  MDC_ECG_ELEC_POTL_AVR: { ...lead(131390, 'aVR'), ...THIRD_PARTY },
  MDC_ECG_ELEC_POTL_AVL: { ...lead(131391, 'aVL'), ...THIRD_PARTY },
  MDC_ECG_ELEC_POTL_AVF: { ...lead(131392, 'aVF'), ...THIRD_PARTY },
  MDC_ECG_ELEC_POTL_V1: { ...lead(131331, 'V1'), ...THIRD_PARTY },
  MDC_ECG_ELEC_POTL_V2: { ...lead(131332, 'V2'), ...THIRD_PARTY },
  MDC_ECG_ELEC_POTL_V3: { ...lead(131333, 'V3'), ...THIRD_PARTY },
  MDC_ECG_ELEC_POTL_V4: { ...lead(131334, 'V4'), ...THIRD_PARTY },
  MDC_ECG_ELEC_POTL_V5: { ...lead(131335, 'V5'), ...THIRD_PARTY },
  MDC_ECG_ELEC_POTL_V6: { ...lead(131336, 'V6'), ...THIRD_PARTY },
} as const;

const DEVICES = {
  MDC_DEV_ANALY_SAT_O2_MDS: { code: 69641, text: 'Pulse oximeter', ...OXIMETER },
  MDC_DEV_ANALY_SAT_O2_VMD: { code: 69642, text: 'Oximetry' },
  MDC_DEV_ANALY_SAT_O2_CHAN: { code: 69643, text: 'Oximetry channel', ...THIRD_PARTY },
  MDC_DEV_ECG_MDS: { code: 69797, text: 'Electrocardiograph', ...ECG, ...THIRD_PARTY },
  MDC_DEV_ECG_VMD: { code: 69798, text: 'Electrocardiography' },
  MDC_DEV_ECG_CHAN: { code: 69799, text: 'ECG channel' },
  MDC_DEV_CARD_RATE_CHAN: { code: 70739, text: 'Heart rate channel' },
  MDC_DEV_METER_TEMP_MDS: { code: 69901, text: 'Thermometer', ...THERMOMETER, ...COMPUTED },
  MDC_DEV_METER_TEMP_VMD: { code: 69902, text: 'Thermometry', ...THIRD_PARTY },
  MDC_DEV_METER_TEMP_CHAN: { code: 69903, text: 'Temperature channel', ...THIRD_PARTY },
  MDC_DEV_PRESS_BLD_NONINV_MDS: { code: 70685, text: 'Blood pressure monitor', ...CUFF, ...COMPUTED },
  MDC_DEV_PRESS_BLD_NONINV_VMD: { code: 70686, text: 'Non-invasive blood pressure' },
  MDC_DEV_PRESS_BLD_NONINV_CHAN: { code: 70687, text: 'Blood pressure channel' },
  MDC_DEV_MON_PHYSIO_MULTI_PARAM_MDS: { code: 69965, text: 'Multi-parameter monitor' },
  MDC_DEV_GENERAL_VMD: { code: 70658, text: 'General virtual device', ...THIRD_PARTY },
  MDC_DEV_GENERAL_CHAN: { code: 70659, text: 'General channel', ...THIRD_PARTY },
  MDC_DEV_SPEC_PROFILE_PULS_OXIM: { code: 528388, text: 'Pulse oximeter' },
  MDC_DEV_SPEC_PROFILE_MIN_ECG: { code: 528390, text: 'Basic electrocardiograph' },
  MDC_DEV_SPEC_PROFILE_BP: { code: 528391, text: 'Blood pressure monitor' },
  MDC_DEV_SPEC_PROFILE_TEMP: { code: 528392, text: 'Thermometer' },
  MDC_DEV_SPEC_PROFILE_SCALE: { code: 528399, text: 'Weighing scale' },
  MDC_DEV_SPEC_PROFILE_GLUCOSE: { code: 528401, text: 'Glucose meter' },
  MDC_DEV_SPEC_PROFILE_CGM: { code: 528409, text: 'Continuous glucose monitor' },
  MDC_DEV_SPEC_PROFILE_GENERIC: { code: 528457, text: 'Personal health device' },
  MDC_MOC_VMS_MDS_SIMP: { code: 65573, text: 'Personal health device' },
  MDC_MOC_VMS_MDS_AHD: { code: 531981, text: 'Personal health gateway' },
  MDC_ID_PROD_SPEC_HW: { code: 531974, text: 'Hardware revision' },
  MDC_ID_PROD_SPEC_SW: { code: 531975, text: 'Software revision' },
  MDC_ID_PROD_SPEC_FW: { code: 531976, text: 'Firmware revision' },
  MDC_ID_PROD_SPEC_PROTOCOL: { code: 531977, text: 'Protocol revision' },
} as const;

const EVENTS = {
  MDC_EVT_ALARM: { code: 196616, text: 'Alarm' },
  MDC_EVT_HI: { code: 196648, text: 'Above the limit' },
  MDC_EVT_LO: { code: 196670, text: 'Below the limit' },
  MDC_EVT_LEADS_OFF: { code: 196882, text: 'Leads off' },
  MDC_EVT_LEAD_OFF: { code: 196880, text: 'Lead off', ...THIRD_PARTY },
  MDC_EVT_SENSOR_DISCONN: { code: 196916, text: 'Sensor disconnected', ...THIRD_PARTY },
  MDC_EVT_SENSOR_MALF: { code: 196918, text: 'Sensor malfunction', ...THIRD_PARTY },
  MDC_EVT_BATT_LO: { code: 196802, text: 'Battery low', ...THIRD_PARTY },
} as const;

const UNITS = {
  MDC_DIM_DIMLESS: { code: 262656, text: 'no dimension' },
  MDC_DIM_PERCENT: { code: 262688, text: 'percent' },
  MDC_DIM_BEAT_PER_MIN: { code: 264864, text: 'beats per minute' },
  MDC_DIM_RESP_PER_MIN: { code: 264928, text: 'breaths per minute' },
  MDC_DIM_PER_SEC: { code: 264608, text: 'per second' },
  MDC_DIM_DEGC: { code: 268192, text: 'degrees Celsius', ...THIRD_PARTY },
  MDC_DIM_FAHR: { code: 266560, text: 'degrees Fahrenheit', ...THIRD_PARTY },
  MDC_DIM_MMHG: { code: 266016, text: 'millimetres of mercury' },
  MDC_DIM_MILLI_G_PER_DL: { code: 264274, text: 'milligrams per decilitre', ...THIRD_PARTY },
  MDC_DIM_MILLI_MOLE_PER_L: { code: 266866, text: 'millimoles per litre', ...THIRD_PARTY },
  MDC_DIM_KILO_G: { code: 263875, text: 'kilograms' },
  MDC_DIM_LB: { code: 263904, text: 'pounds', ...THIRD_PARTY },
  MDC_DIM_MILLI_VOLT: { code: 266418, text: 'millivolts' },
  MDC_DIM_MICRO_VOLT: { code: 266419, text: 'microvolts', ...THIRD_PARTY },
  MDC_DIM_MILLI_SEC: { code: 264338, text: 'milliseconds' },
} as const;

const TABLE = { ...METRICS, ...DEVICES, ...EVENTS, ...UNITS } satisfies Record<string, TermFacts>;
export type MdcReferenceId = keyof typeof TABLE;

export const MDC_TERMS: readonly MdcTerm[] = Object.entries(TABLE).map(([referenceId, facts]) => ({
  referenceId,
  ...facts,
}));
const BY_NUMBER = new Map(MDC_TERMS.map((term) => [String(term.code), term]));

export function isMdcReferenceId(text: string): text is MdcReferenceId {
  return Object.hasOwn(TABLE, text);
}

/** The code of a reference id or of any MDC number. It has a display where the table knows the number. */
export function mdc(term: MdcReferenceId | number): Code {
  const code = String(typeof term === 'number' ? term : TABLE[term].code);
  const known = BY_NUMBER.get(code);
  const display = typeof term === 'number' && known?.later ? undefined : known?.referenceId;
  return { system: MDC_SYSTEM, code, ...(display && { display }) };
}

const attribute = (code: number, display: string): Code => ({ system: MDC_SYSTEM, code: String(code), display });

/** IHE's Alert Communication Management gives each facet of an alert its MDC code. */
export const ALERT_ATTRIBUTES = {
  source: attribute(68480, 'MDC_ATTR_ALERT_SOURCE'),
  phase: attribute(68481, 'MDC_ATTR_EVENT_PHASE'),
  state: attribute(68482, 'MDC_ATTR_ALARM_STATE'),
  inactivation: attribute(68483, 'MDC_ATTR_ALARM_INACTIVATION_STATE'),
  priority: attribute(68484, 'MDC_ATTR_ALARM_PRIORITY'),
  kind: attribute(68485, 'MDC_ATTR_ALERT_TYPE'),
};

export function mdcTerm(code: Code): MdcTerm | undefined {
  return code.system === MDC_SYSTEM ? BY_NUMBER.get(code.code) : undefined;
}

/** What to call a code in front of people. */
export function codeText(code: Code): string {
  return mdcTerm(code)?.text ?? code.display ?? code.code;
}

/** What to call a metric or a facet in front of people. */
export function nameOf({ label, code }: Pick<Metric, 'label' | 'code'>): string {
  return label ?? codeText(code);
}

/** The category of a code that is no vital sign, whether it is given in MDC or in LOINC. */
export function categoryOf(code: Code): TermFacts['category'] {
  if (code.system !== LOINC_SYSTEM) return mdcTerm(code)?.category;
  return MDC_TERMS.find(({ loinc }) => loinc?.some((each) => each.code === code.code))?.category;
}

/**
 * The LOINC codings that go beside an MDC code. A validator holds a vital sign's LOINC code to its profile, so give
 * a metric these only through `metricLoinc`, and only on an Observation of a patient.
 */
export function loincCodings(code: Code, unit?: string): Code[] {
  return (mdcTerm(code)?.loinc ?? [])
    .filter((loinc) => loinc.unit === undefined || loinc.unit === unit)
    .map(({ code, display }) => ({ system: LOINC_SYSTEM, code, display }));
}

/** Whether the metric's readings, once they have a patient, can meet one of FHIR's vital-signs profiles. */
export function isVitalSign({ code, spec }: Pick<Metric, 'code' | 'spec'>): boolean {
  const term = mdcTerm(code);
  if (!term?.vitalSign) return false;
  if (term.referenceId !== 'MDC_PRESS_BLD_NONINV') return spec.type === 'Quantity' && !!term.units?.includes(spec.unit);
  if (spec.type !== 'compound') return false;
  const once = (id: MdcReferenceId): boolean =>
    spec.facets.filter((facet) => mdcTerm(facet.code)?.referenceId === id).length === 1;
  return (
    once('MDC_PRESS_BLD_NONINV_SYS') &&
    once('MDC_PRESS_BLD_NONINV_DIA') &&
    spec.facets.every(
      (facet) => facet.spec.type === 'Quantity' && !!mdcTerm(facet.code)?.units?.includes(facet.spec.unit),
    )
  );
}

/** A metric's LOINC codings. A vital sign has none where its unit or shape would break the profile. */
export function metricLoinc(metric: Pick<Metric, 'code' | 'spec'>): Code[] {
  if (mdcTerm(metric.code)?.vitalSign && !isVitalSign(metric)) return [];
  return loincCodings(metric.code, 'unit' in metric.spec ? metric.spec.unit : undefined);
}

/** The Personal Health Device specializations that the device's type and metrics imply, or else the generic one. */
export function phdSpecializations({ type, metrics }: Pick<Capabilities, 'type' | 'metrics'>): Code[] {
  const own = mdcTerm(type)?.referenceId;
  const implied = [type, ...metrics.map(({ code }) => code)].map((code) => mdcTerm(code)?.specialization);
  const ids = [...new Set([own?.startsWith('MDC_DEV_SPEC_PROFILE_') ? own : undefined, ...implied])];
  const codes = ids.flatMap((id) => (id && isMdcReferenceId(id) ? [mdc(id)] : []));
  return codes.length > 0 ? codes : [mdc('MDC_DEV_SPEC_PROFILE_GENERIC')];
}
