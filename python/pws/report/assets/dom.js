// Elements and numbers. Text enters the page only as text nodes, so a name is never markup.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function numberFormat(places, style = "decimal") {
  const options = { style, minimumFractionDigits: places, maximumFractionDigits: places };
  return new Intl.NumberFormat("en-US", { ...options, signDisplay: "negative" }).format;
}

const [whole, tenths, hundredths] = [0, 1, 2].map((places) => numberFormat(places));
const [percent, finePercent] = [1, 3].map((places) => numberFormat(places, "percent"));
const tiny = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 2 }).format;

function amount(value) {
  const size = Math.abs(value);
  if (size >= 100 || size === 0) return whole(value);
  return size >= 10 ? tenths(value) : size >= 0.1 || size < 1e-6 ? hundredths(value) : tiny(value);
}

function share(value) {
  const nearAnEnd = (value > 0 && value < 0.0005) || (value > 0.999 && value < 1);
  return nearAnEnd ? finePercent(value) : percent(value);
}

// The kinds of column that hold numbers.
const FORMATS = {
  count: whole,
  signed: new Intl.NumberFormat("en-US", { maximumFractionDigits: 0, signDisplay: "exceptZero" }).format,
  units: new Intl.NumberFormat("en-US", { maximumFractionDigits: 2, signDisplay: "negative" }).format,
  amount,
  money: hundredths,
  percent: share,
  change: percent,
};
