// A plot's data as a file. It is made in the browser, so it holds just what the plot shows.
import {byId} from './panels.js';

const offered = new Map();

// A spreadsheet runs a cell that begins like a formula. Where semicolons part the cells, it begins
// a new one even within quotes.
function quoted(text) {
  const harmless = text.replace(/\p{Cc}/gu, ' ').replace(/((?:^|;)[\s"]*)(?=[=+\-@])/g, '$1\'');
  return `"${harmless.replace(/"/g, '""')}"`;
}

function cell(value) {
  if (typeof value === 'string') {
    return quoted(value);
  }
  return typeof value === 'boolean' || Number.isFinite(value) ? String(value) : '';
}

function csv({rows, columns}) {
  const header = Object.keys(columns).map((name) => (/^\w+$/.test(name) ? name : quoted(name)));
  const lines = rows.map((row) => Object.values(columns).map((column) => cell(column(row))));
  return [header, ...lines].map((cells) => `${cells.join(',')}\n`).join('');
}

function save({name, table}) {
  const href = URL.createObjectURL(new Blob([csv(table)], {type: 'text/csv;charset=utf-8'}));
  Object.assign(document.createElement('a'), {href, download: `${name}.csv`}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// For a panel's button. A table is {rows, columns: {HEADING: a function of a row}}.
export function offer(panel, name, table) {
  const button = byId(panel).querySelector('.download');
  if (!offered.has(panel)) {
    button.addEventListener('click', () => save(offered.get(panel)));
  }
  offered.set(panel, {name, table});
  button.disabled = table.rows.length === 0;
}
