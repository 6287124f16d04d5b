import { InvalidArgumentError, Option, type Command } from 'commander';
import { DATE_ORDERS, TIME_UNITS } from '../recordings/types.js';
import { each, instant, nonEmpty } from './options.js';

function rate(text: string): number {
  if (Number(text) > 0 && Number(text) <= 1000) return Number(text);
  throw new InvalidArgumentError('Expected rows a second, above 0 and at most 1000.');
}

function namedOffset(start: string): number | undefined {
  const [zone, sign, hours, minutes] = /(?<=:.*)(?:Z|([+-])(\d\d):?(\d\d))$/i.exec(start) ?? [];
  if (zone === undefined) return undefined;
  return sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000 : 0;
}

/** Adds the flags that `openRecording` takes, `--start` among them. Their values have the type `RecordingFlags`. */
export function addRecordingOptions(command: Command): Command {
  const list = (text: string, earlier: string[] = []): string[] => [...earlier, ...text.split(',')];
  const settling = [
    new Option('--rate <hz>', 'rows a second, for a file with no times').argParser(rate),
    new Option('--time-unit <unit>', 'the unit of a time column of numbers').choices(TIME_UNITS),
    new Option('--date-order <order>', 'how to read a date such as 01/02/2024').choices(DATE_ORDERS),
    new Option('--zone <zone>', 'the zone of times that name none, as Europe/Oslo or +01:00 (default: TZ)'),
    new Option('--repeated-hour <which>', 'when the clocks go back, which hour is meant').choices(['first', 'second']),
    new Option('--earlier-time <day>', 'where a time of day goes back by hours').choices(['same-day', 'next-day']),
    new Option('--decimal <mark>', 'the decimal mark, in numbers such as 1,234').choices(['point', 'comma']),
    new Option('--samples <kind>', "whether a table has a waveform's raw counts, or values in its unit").choices([
      'counts',
      'values',
    ]),
    new Option('--encoding <name>', 'the code page of a file that is not Unicode, such as windows-1250'),
    new Option('--round', 'round values that have more decimals than their metric'),
    new Option('--ignore-units', "take values as being in the metric's unit, whatever the file says"),
    new Option('--allow-impossible', 'send values such as an SpO2 of 127 as they are'),
    new Option('--skip-bad-rows', 'skip and count rows that cannot be read'),
  ];
  command
    .option('--replay <[key=]file>', 'a table, an EDF file or a WFDB header; repeatable', each(nonEmpty))
    .option('--column <key=header>', 'the column of a metric, or of time, date or zone; repeatable', each(nonEmpty))
    .option('--where <column=value>', 'read only the rows with this value; repeatable', each(nonEmpty))
    .option('--missing <values>', 'values that mean the sensor made no reading, such as 127,255', list)
    .option('--start <iso>', "the board's clock at the first row", instant)
    .on('option:start', (text: string) => command.setOptionValue('startOffset', namedOffset(text)));
  for (const option of settling) command.addOption(option.helpGroup('Where a recording is ambiguous:'));
  return command;
}
