"""The report's style sheet, for wide screens, phones and paper."""

STYLE = """
:root { color-scheme: light; --ink: #1d2329; --soft: #525c66; --rule: #d9dee3; --wash: #f3f6f9;
  --accent: #005c91; }
* { box-sizing: border-box; }
html { font: 16px/1.5 -apple-system, "Segoe UI", Roboto, "Noto Sans", "Liberation Sans", Arial,
  sans-serif; color: var(--ink); background: #fff; }
body { margin: 0; border-top: 6px solid var(--accent); overflow-wrap: break-word; }
main { max-width: 70rem; margin: 0 auto; padding: 1.6rem 2rem 3rem; }
h1 { font-size: 2rem; line-height: 1.18; margin: .3rem 0 1rem; letter-spacing: -.01em; }
h2 { font-size: 1.35rem; line-height: 1.25; margin: 0 0 .7rem; }
h3 { font-size: 1rem; margin: 1.3rem 0 .4rem; }
p { margin: 0 0 .8rem; }
section > p, section > ul { max-width: 52rem; }
section { margin-top: 2.2rem; padding-top: 1.5rem; border-top: 1px solid var(--rule); }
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
.kicker { margin: 0; font-size: .86rem; color: var(--soft); }
.verdict { padding: .1rem 0 .1rem .9rem; border-left: 3px solid var(--accent); }
.lead { font-size: 1.12rem; }
.pair { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 1.2rem 2.6rem;
  align-items: start; }
.advice { padding: .9rem 1.1rem 1rem; background: var(--wash); border-radius: 6px; }
.advice h2 { font-size: 1.05rem; margin-bottom: .4rem; color: var(--accent); }
.advice code { display: inline-block; }
.advice + p { margin: .7rem 0 0; }
.glance { display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); gap: 1rem;
  margin-top: 1.3rem; }
.glance div { padding: .7rem 1rem; border: 1px solid var(--rule); border-radius: 6px; }
.glance span, .glance strong, td .small { display: block; }
.glance strong { font-size: 1.25rem; line-height: 1.35; color: var(--accent); }
figure { margin: 0; }
img { display: block; max-width: 100%; max-height: 30rem; }
figcaption { margin-top: .4rem; }
figcaption strong { color: var(--ink); }
.pair h3 { margin: .3rem 0; }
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
  .lead { font-size: 1rem; }
  .scrolls { background: linear-gradient(to left, #fff 1rem, transparent) right / 2rem 100% local,
    linear-gradient(to left, #0004, transparent) right / .7rem 100%; background-repeat: no-repeat; }
  .pair, .glance { grid-template-columns: minmax(0, 1fr); }
  .glance { gap: .5rem; }
  .advice { padding: .7rem .8rem .8rem; }
}
@page { margin: 16mm 15mm; }
@media print {
  html { font-size: 8.5pt; line-height: 1.4;
    -webkit-print-color-adjust: exact; print-color-adjust: exact; }
  body { border: 0; }
  main { padding: 0; }
  section { margin-top: 1.3rem; padding-top: 1rem; }
  section, figure, .table, .pair > div { break-inside: avoid; }
  section:has(.pair > :nth-child(3)) { break-inside: auto; }
  h2, h3 { break-after: avoid; }
  section > p, section > ul { max-width: none; }
  img { max-height: 78mm; }
  .pair { column-gap: 1.6rem; }
  .scrolls { overflow: visible; }
}
"""
