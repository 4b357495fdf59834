// Sets every PDF. The input is JSON: a letterhead, and the body as a tree of HTML elements (app/platform/rendering/markup.py).
// The address sits where a DIN 5008 form B window envelope shows it.
#let letter = json(bytes(sys.inputs.letter))
#let sender = letter.sender
#let accent = rgb(letter.colour)
#let grey = rgb("#4d5a60")
#let rule = 0.4pt + rgb("#c9d1d4")
#let iban = sender.iban.clusters().chunks(4).map(group => group.join()).join(" ")

#set document(title: letter.title, author: sender.name)
#set text(font: "Source Sans Pro", size: 10.5pt, lang: "de", number-width: "tabular")
#set par(leading: 0.6em, spacing: 0.95em)
#set page(
  paper: "a4",
  margin: (left: 25mm, right: 20mm, top: 22mm, bottom: 32mm),
  footer-descent: 20%,
  foreground: if "watermark" in letter { rotate(-50deg, text(110pt, weight: "bold", fill: grey.transparentize(85%), letter.watermark)) },
  header: context if here().page() > 1 {
    set text(8pt, fill: grey)
    [#letter.title #h(1fr) Seite #here().page() von #counter(page).final().first()]
  },
  footer: {
    set text(7.5pt, fill: grey)
    set par(leading: 0.45em)
    line(length: 100%, stroke: rule)
    v(-0.4em)
    grid(
      columns: (1fr, 1fr, 1.2fr),
      gutter: 4mm,
      [#sender.name \ #sender.street, #sender.postcode #sender.city \ #sender.managers],
      [#sender.phone \ #sender.email \ #sender.register_court #sender.register_number],
      [IBAN #iban \ Gläubiger-ID #sender.creditor_id \ USt-IdNr. #sender.vat_id],
    )
  },
)
#show heading.where(level: 1): set text(17pt, weight: "semibold")
#show heading.where(level: 1): set block(below: 0.9em)
#show heading.where(level: 2): set text(12pt, weight: "semibold")
#show heading.where(level: 3): set text(10.5pt, weight: "semibold")
#show heading.where(level: 2): set block(above: 1.5em, below: 0.7em)
#set strong(delta: 200)

#let elements(node) = node.children.filter(child => type(child) != str)
#let descendants(node, tags) = {
  elements(node).map(child => if child.tag in tags { (child,) } else { descendants(child, tags) }).flatten()
}

#let draw(node) = {
  if type(node) == str { return node }
  let inner(node) = node.children.map(draw).sum(default: [])
  let has(name) = name in node.classes
  let tag = node.tag

  if has("visually-hidden") { none } else if tag == "heading" {
    heading(level: int(node.attrs.level), inner(node))
  } else if has("notice") {
    block(width: 100%, inset: 3.5mm, radius: 1.5mm, fill: accent.lighten(92%), breakable: false, inner(node))
  } else if has("write-in") {
    block(breakable: false, width: 100%, stroke: (bottom: 0.5pt + grey), inset: (bottom: 11mm), inner(node))
  } else if has("new-page") {
    pagebreak(weak: true)
    inner(node)
  } else if has("columns") {
    grid(columns: (1fr,) * elements(node).len(), gutter: 6mm, ..elements(node).map(draw))
  } else if has("aside") {
    grid(columns: (1fr, auto), gutter: 6mm, align: horizon, ..elements(node).map(draw))
  } else if has("dense") and tag == "section" {
    text(9pt, inner(node))
  } else if has("together") {
    block(breakable: false, inner(node))
  } else if tag == "p" {
    par(if has("hint") { text(9pt, fill: grey, inner(node)) } else if has("amount") {
      text(20pt, weight: "semibold", inner(node))
    } else { inner(node) })
  } else if tag == "strong" { strong(inner(node)) } else if tag == "em" { emph(inner(node)) } else if tag == "small" {
    text(9pt, fill: grey, inner(node))
  } else if tag == "br" { linebreak() } else if tag == "hr" { line(length: 100%, stroke: rule) } else if tag == "a" {
    let target = node.attrs.at("href", default: "")
    let shown = node.children.len() == 1 and type(node.children.first()) == str and node.children.first() in target
    if shown or target == "" { inner(node) } else [#inner(node) (#target)]
  } else if tag == "ul" { list(..elements(node).map(inner)) } else if tag == "ol" {
    enum(start: int(node.attrs.at("start", default: "1")), ..elements(node).map(inner))
  } else if tag == "img" {
    // A drawing travels as SVG text in `data-svg`.
    let picture = image(bytes(node.attrs.data-svg), alt: node.attrs.alt, width: float(node.attrs.width) * 1mm)
    if has("inline") { box(picture, inset: (right: 1.5mm)) } else { picture }
  } else if tag == "dl" {
    let cells = descendants(node, ("dt", "dd"))
    if cells.len() > 0 {
      set text(9.5pt) if has("dense")
      table(
        columns: if has("figures") { (1fr, auto) } else { (1fr, 2fr) },
        align: (left, if has("figures") { right } else { left }),
        stroke: (_, y) => if y > 0 { (top: rule) },
        inset: (left: 0mm, right: if has("figures") { 0mm } else { 2mm }, y: 1.5mm),
        ..cells.map(cell => if cell.tag == "dt" { text(fill: grey, inner(cell)) } else { inner(cell) }),
      )
    }
  } else if tag == "table" {
    let rows = descendants(node, ("tr",))
    let cells(row, bold: false) = elements(row).map(cell => table.cell(
      align: if "num" in cell.classes { right } else { left },
      colspan: int(cell.attrs.at("colspan", default: "1")),
      text(weight: if bold or "total" in row.classes { "semibold" } else { "regular" }, inner(cell)),
    ))
    set text(if has("dense") { 9.5pt } else { 10.5pt })
    block(breakable: rows.len() > 8, table(
      columns: (1fr,) + (auto,) * (elements(rows.first()).len() - 1),
      stroke: (_, y) => (bottom: if y == 0 { 0.8pt + accent } else { rule }),
      inset: (x, _) => (left: if x == 0 { 0mm } else { 6mm }, right: 0mm, y: 1.5mm),
      table.header(..cells(rows.first(), bold: true)),
      ..rows.slice(1).map(cells).flatten(),
    ))
  } else { inner(node) }
}

#block(height: if letter.address.len() > 0 { 76mm } else { 26mm }, width: 100%, {
  place(top + right, dy: -6mm, grid(
    columns: 2,
    gutter: 3mm,
    align: horizon,
    if letter.logo != none { pdf.artifact(image(bytes(letter.logo), height: 12mm, alt: "Logo")) },
    text(14pt, weight: "semibold", sender.name),
  ))
  if letter.address.len() > 0 {
    place(top + left, dy: 35mm, block(width: 80mm, {
      text(7pt, fill: grey)[#sender.name · #sender.street · #sender.postcode #sender.city]
      parbreak()
      text(if letter.address.map(row => row.len()).sum() > 140 { 8.5pt } else { 10.5pt }, letter.address.join(linebreak()))
    }))
    place(top + right, dy: 35mm, text(9.5pt, grid(
      columns: 2,
      column-gutter: 5mm,
      row-gutter: 2mm,
      align: (left, right),
      ..letter.references.map(pair => (text(fill: grey, pair.at(0)), pair.at(1))).flatten(),
    )))
  }
})

#heading(level: 1, letter.title)
#draw(letter.body)#if letter.e_invoice != none {
  pdf.attach(
    "factur-x.xml", bytes(letter.e_invoice),
    relationship: "alternative", mime-type: "text/xml", description: "Rechnungsdaten nach EN 16931",
  )
}
