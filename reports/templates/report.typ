// The PDF's counterpart of report.css.
#let ink = rgb("#1c2b39")
#let soft = rgb("#566574")
#let rule = rgb("#d5dce3")
#let accent = rgb("#0b4f7c")
#let warm = rgb("#a33c00")
#let shade = rgb("#e1eef7")

#let small = text.with(size: 7.5pt, fill: soft)
#let alert = text.with(fill: warm)
#let outside = text.with(fill: soft, style: "italic")
#let unused = outside
#let value = text.with(size: 18pt, weight: "bold", fill: accent)
#let kicker(body) = text(size: 8pt, weight: "bold", fill: accent, tracking: 0.08em, upper(body))
#let hash = text.with(font: "DejaVu Sans Mono", size: 6.5pt)

#let html-p(body) = block(width: 100%, spacing: 1.15em, par(body))
#let html-h1(body) = block(width: 75%, text(size: 19pt, weight: "bold", body))
#let html-header = block.with(width: 100%, stroke: (bottom: 2pt + accent), inset: (bottom: 12pt))
#let html-small(body) = linebreak() + text(size: 0.87em, weight: "regular", fill: soft, body)
#let html-dt(body) = small(body) + linebreak()
#let html-dd = strong
#let html-figure = block.with(breakable: false, above: 14pt, below: 14pt)
#let numbered(kind, body) = {
  counter(kind).step()
  small(strong[#kind #context counter(kind).display().] + " " + body)
}
#let html-figcaption(body) = block(above: 6pt, numbered("Figure", body))
#let picture(file, alt) = image(file, alt: alt, width: 100%)
#let logo(file, alt) = place(top + right, box(width: 23%, height: 18mm, {
  align(right, image(file, alt: alt, height: 100%, fit: "contain"))
}))
#let facts(..items) = grid(columns: calc.max(1, items.pos().len()), column-gutter: 22pt, ..items)
#let two-columns(..items) = grid(columns: (1fr, 1fr), gutter: 16pt, ..items)
#let result = block.with(
  width: 100%, fill: rgb("#f0f6fa"), stroke: (left: 3pt + accent), inset: 11pt, breakable: false,
)
#let simulated(body) = block(
  width: 100%, fill: rgb("#fff1e5"), stroke: 0.6pt + warm, inset: 7pt, below: 16pt, alert(body),
)
#let run = block.with(width: 100%, breakable: false, above: 14pt)

// Columns keep their natural widths, and share what is left of the line as padding.
// A table that is slightly too wide is set in smaller type, so that its rows do not wrap.
#let html-table(caption, count, share, head, cells) = {
  if caption != none { block(sticky: true, above: 14pt, below: 5pt, numbered("Table", caption)) }
  set text(size: 7.5pt)
  let made(padding) = table(
    columns: count,
    inset: (x: padding, y: 3.5pt),
    stroke: (x: none, y: 0.4pt + rgb("#e9edf1")),
    table.header(table.hline(stroke: 1pt + ink), ..head, table.hline(stroke: 0.5pt + ink)),
    ..cells,
  )
  block(below: 12pt, breakable: cells.len() > 12 * count, layout(room => {
    let width(size) = measure(text(size: size, made(2.5pt))).width + 0.5pt
    let fitting = (7.5pt, 7pt, 6.5pt).find(size => width(size) <= room.width)
    let size = if fitting == none { 7.5pt } else { fitting }
    let spare = share * room.width - width(size)
    text(size: size, made(2.5pt + calc.max(spare, 0pt) / (2 * count)))
  }))
}

#let report(title, credit, body) = {
  set document(title: title, date: none)
  set text(font: families, size: 8.5pt, fill: ink, lang: "en")
  set par(spacing: 0.9em)
  set page(
    paper: "a4",
    margin: (x: 17mm, y: 20mm),
    footer: context small(grid(
      columns: (1fr, auto), column-gutter: 12pt,
      title + ". " + credit, counter(page).display("1 of 1", both: true),
    )),
  )
  show heading.where(level: 1): it => {
    let appendix = it.supplement == [Appendix]
    let number = counter(if appendix { "appendix" } else { "section" })
    if appendix { pagebreak(weak: true) }
    number.step()
    block(
      width: 100%, above: 22pt, below: 9pt, sticky: true,
      stroke: (bottom: 0.5pt + rule), inset: (bottom: 6pt),
      text(size: 13pt, fill: accent, context number.display(if appendix { "A" } else { "1" }) + h(1em) + it.body),
    )
  }
  show heading.where(level: 2): it => block(above: 16pt, sticky: true, text(size: 10.5pt, it.body))
  show heading.where(level: 3): it => block(above: 12pt, sticky: true, text(size: 9pt, it.body))
  body
}
