import { isNumber, notA } from '../text/numbers.ts';

/** Reads a word such as ok or timeout, or an HTTP status as k6 and vegeta judge it: 0 means that no response came. */
export function isSuccess(field: string): boolean {
  if (/^([23]\d\d(\.0*| .*)?|ok|success(ful)?|succeeded|true|yes|done)$/i.test(field)) return true;
  if (isNumber(field)) return Number(field) >= 200 && Number(field) < 400;
  if (/^([45]\d\d .*|ko|fail(ed|ure)?|err(or)?|timed?[ _-]?out|cancell?ed|false|no)$/i.test(field)) return false;
  throw notA('an outcome such as ok, failed or an HTTP status', field);
}
