// Tests go by a caveat's code and figures, so that its words are free to change.

export const codesOf = ({ caveats }) => caveats.map(({ code }) => code);

/** Of each caveat with this code. */
export const paramsOf = ({ caveats }, code) => caveats.filter((each) => each.code === code).map(({ params }) => params);
