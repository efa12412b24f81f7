// The PDF report's layout. Its words come from pdf.py as JSON strings, which Typst shows and never evaluates.
#let report = json(bytes(sys.inputs.report))
#let (blue, urgent, muted, faint) = ("#0b6aa8", "#c25400", "#55606c", "#dce1e8").map(rgb)
#let margin = (x: 18mm, top: 18mm, bottom: 20mm)

// A long name with no spaces must wrap, not run over its neighbour.
#let name(words, most: 14) = if words.split(" ").any(word => word.clusters().len() > most) {
  words.clusters().join(sym.zws)
} else { words }
#let short(words, most) = if words.clusters().len() > most { words.clusters().slice(0, most).join() + "…" } else { words }
#let small(body) = text(7.5pt, fill: muted, body)
#let answer(words) = block(above: 10pt, below: 10pt, sticky: true, text(10pt, weight: "bold", words))

#set document(title: "Fleet report: " + report.fleet)
#set text(font: ("DejaVu Sans", "Noto Sans CJK SC"), size: 9pt, fill: rgb("#1b2530"), lang: "en", ligatures: false)
#set par(leading: 0.7em)
#set page(
  paper: "a4",
  margin: margin,
  footer: context small[
    #short(report.fleet, 36) · #report.date · #report.footer #h(1fr) #counter(page).display("1 / 1", both: true)
  ],
)
#show heading: set text(fill: blue)
#show heading.where(level: 1): set text(14pt)
#show heading.where(level: 1): set block(above: 22pt, below: 10pt)
#show heading.where(level: 2): set text(10pt)
#show heading.where(level: 2): set block(above: 16pt, below: 8pt)
#set table(stroke: (_, y) => (bottom: 0.5pt + faint), inset: (x: 4pt, y: 4.5pt))

#let cautions(messages) = if messages.len() > 0 {
  block(width: 100%, fill: rgb("#fdf1e7"), stroke: (left: 2.5pt + urgent), inset: 8pt, messages.join(parbreak()))
}

#let tiles(figures) = block(above: 12pt, below: 12pt, grid(
  columns: (1fr,) * figures.len(),
  column-gutter: 6pt,
  fill: rgb("#f4f6f9"),
  inset: 8pt,
  ..figures.map(((label, value, detail)) => stack(
    spacing: 7pt,
    small(label),
    text(if value.len() > 8 { 13pt } else { 17pt }, weight: "bold", top-edge: 13pt, value),
    small(detail),
  )),
))

#let chart(title, svg, across) = block(breakable: false, above: 14pt, {
  block(below: 3pt, text(weight: "bold", title))
  image(bytes(svg), format: "svg", width: 100%, alt: title)
  block(above: 2pt, width: 100%, align(center, small(across)))
})

#let life-plot(plot) = block(breakable: false, above: 14pt, {
  let swatch((label, colour)) = box[#box(circle(radius: 2.5pt, fill: rgb(colour))) #small(short(label, 30))]
  block(below: 6pt, text(weight: "bold", short(plot.title, 60)))
  block(below: 3pt, small(short(plot.y, 50)))
  image(bytes(plot.svg), format: "svg", width: 100%, alt: plot.title)
  block(above: 2pt, width: 100%, align(center, small(short(plot.x, 50))))
  block(above: 6pt, plot.legend.map(swatch).join(h(8pt)))
  block(above: 6pt, small(plot.key))
})

#let heads(titles) = table.header(..titles.map(title => text(7.5pt, weight: "bold", fill: muted, name(title))))

#let bar(shares, colour, rule: none) = box(width: 100%, height: 7pt, {
  if rule != none and rule <= 1 {
    place(dx: rule * 100%, dy: -4.2pt, line(angle: 90deg, length: 15.4pt, stroke: 0.5pt + muted))
  }
  if shares != none {
    let (low, middle, high) = shares.map(share => share * 100%)
    place(dx: low, dy: 1pt, rect(width: high - low, height: 5pt, fill: colour.transparentize(65%)))
    if middle < 100% { place(dx: middle - 2.5pt, dy: 1pt, circle(radius: 2.5pt, fill: colour)) }
  }
})

#let worklist(rows) = {
  set text(8pt)
  let (columns, scale, rule) = report.worklist
  let sides = (left, ..columns.map(((_, side)) => if side == "left" { left } else { right }), left)
  let widths = columns.map(((title, side)) => {
    if side == "right" and title.len() > 10 { 19mm } else { auto }
  })
  table(
    columns: (1fr, ..widths, 1.1fr),
    align: (x, y) => sides.at(x) + (if y == 0 { bottom } else { top }),
    inset: (x: 5pt, y: 4.2pt),
    heads(("Unit", ..columns.map(((title, _)) => short(title, 40)), scale)),
    ..for row in rows {
      let unit = if row.urgent { text(fill: urgent, weight: "bold")[▲~#name(row.unit)] } else { name(row.unit) }
      unit += [ #h(3pt) #text(6.5pt, fill: muted, row.flags)]
      let cells = (
        unit,
        ..row.cells.map(cell => short(cell, 24)),
        bar(row.bar, if row.urgent { urgent } else { blue }, rule: rule),
      )
      if row.note == "" { cells } else {
        cells.map(table.cell.with(stroke: (bottom: none), breakable: false))
        (table.cell(colspan: cells.len(), inset: (top: 0pt, left: 14pt), text(7pt, fill: muted, row.note)),)
      }
    },
  )
}

#let pairs(rows) = table(
  columns: (40mm, 1fr),
  ..rows.map(((label, value)) => (text(weight: "bold", label), value)).flatten(),
)

#let (summary, reliability, accuracy) = (report.summary, report.reliability, report.accuracy)
#let rows = report.worklist.rows

#let first-page(count) = [
  #small[FLEET REPORT · #report.date #if report.simulated [· SIMULATED DATA: NOTHING WAS MEASURED]]
  #block(above: 9pt, below: 18pt, text(19pt, weight: "bold", fill: blue, name(report.fleet)))

  #block(below: 12pt, text(13pt, weight: "bold", summary.headline))
  #summary.lead.join(parbreak())
  #cautions(summary.cautions)
  #tiles(summary.tiles)

  #if count > 0 {
    heading(level: 2, if count < rows.len() [First in line] else [Worklist])
    worklist(rows.slice(0, count))
    small(report.worklist.key)
  }

  == How far to trust this
  #accuracy.sentences.join(" ")

  == How long the units last
  #reliability.how_long.join(" ")
]

// Cautions and notes take room, so the first page has only as many rows as keep the summary to one page.
#context {
  let (width, height) = (page.width - 2 * margin.x, page.height - margin.top - margin.bottom)
  let count = summary.first
  while count > 0 and measure(first-page(count), width: width).height > height { count -= 1 }
  first-page(count)
  if count < rows.len() {
    pagebreak()
    heading[Worklist]
    block(sticky: true, small(report.worklist.key))
    worklist(rows)
  }
}

#if report.rates.len() > 0 {
  pagebreak()
  heading[Failure rates]
  small[Each interval is exact for a steady rate. Groups may also differ in age or in other attributes.]
}
#for section in report.rates {
  heading(level: 2, name(section.title, most: 40))
  block(sticky: true, name(section.sentence, most: 40))
  set text(8pt)
  block(breakable: false, table(
    columns: (1fr, ..(auto,) * (section.titles.len() - 2), 19mm, 19mm),
    align: (x, y) => (if x == 0 { left } else { right }) + (if y == 0 { bottom } else { top }),
    heads((..section.titles, "")),
    ..for (cells, shares) in section.rows.zip(section.bars) {
      (name(short(cells.first(), 60), most: 20), ..cells.slice(1), align(left, bar(shares, blue)))
    },
  ))
}

#pagebreak()
= Reliability
#answer(reliability.sentences.first())
#reliability.sentences.slice(1).join(" ")
#if reliability.chart != none {
  chart("Share of units still working, with 90 % bands", reliability.chart, "Age (" + report.time_unit + ")")
}
#small(reliability.notes)

#for section in report.life { block(breakable: false, above: 22pt, {
  heading(section.title)
  answer(name(section.answer, most: 40))
  block(sticky: true, section.details.map(name.with(most: 40)).join(" "))
  cautions(section.warnings.map(name.with(most: 40)))
  if section.figures.len() > 0 { tiles(section.figures) }
  grid(columns: (1fr,) * calc.max(section.plots.len(), 1), column-gutter: 14pt, ..section.plots.map(life-plot))
  for (titles, rows) in section.tables {
    set text(7.5pt)
    table(columns: (auto,) * titles.len(), heads(titles), ..rows.flatten().map(cell => name(short(cell, 70))))
  }
  small(section.notes.map(name.with(most: 40)).join(" "))
}) }

= Evidence of accuracy
#accuracy.sentences.join(" ")
#grid(columns: (1fr, 1fr), column-gutter: 14pt, ..accuracy.charts.map(parts => chart(..parts)))
#if accuracy.rows.len() > 0 {
  block(breakable: false, {
    table(
      columns: (1.6fr,) + (1fr,) * 4,
      align: (x, _) => if x == 0 { left } else { right },
      heads(accuracy.titles),
      ..for (..cells, leads) in accuracy.rows { cells.map(cell => if leads { strong(cell) } else { cell }) },
    )
    small[The method in bold made this report's forecasts. #accuracy.key]
  })
}

#for page in report.units {
  pagebreak()
  heading[Unit #name(page.unit)]
  if page.attributes != "" { small(page.attributes) }
  answer(page.outlook)
  page.facts
  cautions(page.cautions)
  tiles(page.tiles)
  if page.risk != none {
    chart("Chance of having failed", page.risk, "Time from its latest reading (" + report.time_unit + ")")
  }
  if page.factors.len() > 0 {
    heading(level: 2, outlined: false)[What moves its risk]
    table(
      columns: (1fr, 1.6fr, 1fr, auto),
      align: (left, left, left, right),
      heads(("Input", "This unit", "A typical unit", "Effect")),
      ..page.factors.flatten().map(name.with(most: 22)),
    )
    small[Each effect multiplies the failure rate of a typical unit. It shows association, not cause.]
  }
  if page.health != none { chart(page.quantity, page.health, "Age (" + report.time_unit + ")") }
  if page.shifts.len() > 0 {
    heading(level: 2, outlined: false)[Signals that have moved most]
    let longest = calc.max(5, page.shifts.first().last())
    table(
      columns: (1fr, 26mm, 1fr),
      align: (left, right, left + horizon),
      ..for (signal, words, size) in page.shifts {
        (name(signal), words, rect(width: size / longest * 100%, height: 5pt, fill: blue.transparentize(40%)))
      },
    )
    small[Against young units, in their standard deviations. Up to about 3 is ordinary scatter.]
  }
  if page.notes.len() > 0 {
    heading(level: 2, outlined: false)[Notes]
    list(..page.notes)
  }
}

#pagebreak()
= Basis of this report
#pairs(report.basis.map(((label, value)) => (label, if value.contains(regex("\S{60}")) { name(value) } else { value })))

== Terms
#pairs(report.meanings)
