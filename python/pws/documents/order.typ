// A purchase order starts on a new page, and its headings repeat on each page.
#set document(title: "Purchase order", date: none)
#set text(size: 9pt, ligatures: false)
// A long code may break anywhere, or it would run into the next column.
#show regex("\\w{16,}"): word => word.text.clusters().join(sym.zws)

#for order in json(bytes(sys.inputs.orders)) {
  set page(paper: "a4", margin: 15mm, footer: context [
    #order.number #h(1fr) Page #counter(page).display("1 of 1", both: true)
  ])
  text(size: 20pt, weight: "bold")[Purchase order]
  grid(
    columns: (28mm, 1fr),
    row-gutter: 7pt,
    ..order.facts.map(((label, fact)) => (strong(label), fact)).flatten(),
  )
  v(8pt)
  let widths = (item: 3fr, supplier_sku: 3fr, description: 5fr)
  let numbers = ("quantity", "price", "value")
  table(
    columns: order.columns.map(name => widths.at(name, default: auto)),
    align: order.columns.map(name => if name in numbers { right } else { left }),
    stroke: (_, _) => (bottom: 0.4pt + luma(190)),
    fill: (_, row) => if row == 0 { rgb("e8ecf0") },
    table.header(..order.headings.map(heading => strong(heading.replace(" (", "\n(")))),
    ..order.cells.map(cell => table.cell(breakable: false, cell)),
    table.cell(colspan: order.columns.len() - 1, align: right, strong(order.total.first())),
    strong(order.total.last()),
  )
  order.request
}
