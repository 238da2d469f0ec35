/** A name that must be one of `Valid` if it is a literal. A plain `string` is checked when it is used. */
export type Known<Given extends string, Valid extends string> = string extends Given
  ? Given
  : Given extends Valid
    ? Given
    : Valid
