"""The report's style sheet, for wide screens, phones and paper."""

STYLE = """
:root { color-scheme: light; --ink: #1d2329; --soft: #525c66; --rule: #d9dee3; --wash: #f3f6f9;
  --accent: #005c91; }
* { box-sizing: border-box; }
html { font: 16px/1.5 -apple-system, "Segoe UI", Roboto, "Noto Sans", "Liberation Sans", Arial,
  sans-serif; color: var(--ink); background: #fff; }
body { margin: 0; border-top: 6px solid var(--accent); overflow-wrap: break-word; }
main { max-width: 70rem; margin: 0 auto; padding: 1.6rem 2rem 3rem; }
h1 { font-size: 2.1rem; line-height: 1.18; margin: 0 0 .3rem; letter-spacing: -.01em; }
h2 { font-size: 1.45rem; line-height: 1.25; margin: 0 0 .7rem; color: var(--accent); }
h3 { font-size: 1.08rem; margin: 1.6rem 0 .5rem; }
h4 { font-size: .95rem; margin: 1.2rem 0 .4rem; }
p { margin: 0 0 .8rem; }
p, ul, .advice { max-width: 52rem; }
.main { margin-top: 2rem; padding-top: 1.4rem; border-top: 1px solid var(--rule); }
header + .main { padding-top: 0; border: 0; }
.details { margin-top: 2.6rem; padding-top: 1.4rem; border-top: 3px solid var(--accent);
  font-size: .93rem; }
.details section + section { margin-top: 1.4rem; border-top: 1px solid var(--rule); }
.details h3 { margin-top: 1.1rem; }
strong { font-weight: 600; }
ul, ol { margin: 0; padding-left: 1.3rem; }
li + li { margin-top: .4rem; }
code { font: .9em ui-monospace, Consolas, "Liberation Mono", monospace; }
pre { margin: 0; padding: .7rem 1rem; background: var(--wash); border-radius: 6px;
  white-space: pre-wrap; overflow-wrap: anywhere; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .35rem 1.2rem; margin: 0;
  align-items: baseline; }
dd { margin: 0; }
.small, figcaption, .references { font-size: .86rem; color: var(--soft); }
.references { list-style: none; padding: 0; }
.kicker { margin: 0; color: var(--soft); }
.statement { margin-bottom: .55rem; }
.lead { font-weight: 600; margin-bottom: .55rem; }
.rank { display: inline-block; min-width: 1.7em; color: var(--soft); }
.pair { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 1.2rem 2.6rem;
  align-items: start; }
.wide-left { grid-template-columns: minmax(0, 3fr) minmax(0, 2fr); }
.wide-right { grid-template-columns: minmax(0, 2fr) minmax(0, 3fr); }
.wide-right img { max-height: 34rem; }
p + .pair, .together + .pair { margin-top: 1.1rem; }
.advice { padding: .9rem 1.1rem 1rem 2.3rem; background: var(--wash); border-radius: 6px; }
.advice li + li { margin-top: .7rem; }
.glance { display: grid; grid-auto-flow: column; grid-auto-columns: minmax(0, 1fr); gap: .8rem;
  margin-top: 1.2rem; }
.glance div { padding: .7rem 1rem; border: 1px solid var(--rule); border-radius: 6px; }
.glance span, .glance strong, td .small { display: block; }
.glance strong { font-size: 1.25rem; line-height: 1.35; color: var(--accent); }
figure { margin: 0; }
img { display: block; max-width: 100%; max-height: 30rem; }
figcaption { margin-top: .4rem; }
figcaption strong { color: var(--ink); }
.pair h4 { margin: .3rem 0; }
.pair + .table { margin-top: 1.2rem; }
.scrolls { overflow-x: auto; margin-bottom: .6rem; }
table { width: 100%; border-collapse: collapse; font-size: .93rem;
  font-variant-numeric: tabular-nums; }
th, td { padding: .35rem 0 .35rem .8rem; text-align: right; vertical-align: baseline;
  border-bottom: 1px solid var(--rule); }
td { white-space: nowrap; }
th:first-child { padding-left: 0; text-align: left; }
thead th { font-weight: 600; vertical-align: bottom; border-bottom-color: var(--ink); }
tbody th { font-weight: 400; }
.whole { white-space: nowrap; }
.swatch { display: inline-block; width: .75em; height: .75em; margin-right: .45em;
  border-radius: 2px; }
@media screen and (max-width: 46rem) {
  html { font-size: 15px; line-height: 1.45; }
  main { padding: .9rem 1rem 2rem; }
  h1 { font-size: 1.55rem; margin-bottom: .6rem; }
  .scrolls { background: linear-gradient(to left, #fff 1rem, transparent) right / 2rem 100% local,
    linear-gradient(to left, #0004, transparent) right / .7rem 100%; background-repeat: no-repeat; }
  .pair { grid-template-columns: minmax(0, 1fr); }
  .glance { grid-auto-flow: row; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: .5rem; }
  .glance div { padding: .5rem .7rem; }
  .glance strong { font-size: 1.08rem; }
  .advice { padding: .7rem .8rem .8rem 2rem; }
  table { font-size: .86rem; }
  th, td { padding-left: .55rem; }
}
@page { margin: 16mm 15mm;
  @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif; } }
@media print {
  html { font-size: 8.5pt; line-height: 1.4;
    -webkit-print-color-adjust: exact; print-color-adjust: exact; }
  body { border: 0; }
  main { padding: 0; }
  .main { margin-top: 1.3rem; padding-top: 1rem; }
  .details { margin: 0; padding: 0; border: 0; break-before: page; }
  .details section, .together, figure, .table, .pair > div, li { break-inside: avoid; }
  .details section:has(.pair > :nth-child(3)) { break-inside: auto; }
  h2, h3, h4 { break-after: avoid; }
  p, ul, .advice { max-width: none; }
  img { max-height: 72mm; }
  header + .main > .pair img { max-height: 110mm; }
  th, td { padding-top: .15rem; padding-bottom: .15rem; }
  .pair { column-gap: 1.6rem; }
  .scrolls { overflow: visible; }
}
"""
