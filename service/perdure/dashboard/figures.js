// Numbers and settings as text.

export function figure(value, digits = 4) {
  if (value === null || value === undefined) return "–";
  // Whole digits are never rounded away.
  const isLarge = Math.abs(value) >= 10 ** digits;
  return String(isLarge ? Math.round(value) : Number(value.toPrecision(digits)));
}

export const signed = (value, digits = 3) => `${value < 0 ? "−" : "+"}${figure(Math.abs(value), digits)}`;

export const withUnit = (text, { unit }) => (unit ? `${text} ${unit}` : text);

// Of a variable or a measure. A choice is never rounded, since that could make it another.
export function amount(quantity, value, digits) {
  if (value === null || value === undefined) return figure(value);
  return withUnit(quantity.choices ? String(value) : figure(value, digits), quantity);
}

export const rangeText = (variable) =>
  withUnit(variable.choices?.join(", ") ?? `${variable.low} to ${variable.high}`, variable);

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const ageText = ({ solution, environment }) =>
  solution ? counted(environment - solution.deployed_in, "change") : "–";
