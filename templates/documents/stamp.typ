// Laid over each page of a rehearsal's PDFs. The small line shows in the envelope's window.
#let red = rgb("#c2181b")
#set page(paper: "a4", margin: 0mm, fill: none)
#set text(font: "Source Sans Pro", weight: "bold", fill: red, lang: "de")
#place(top + center, dy: 6mm, text(11pt)[PROBEBETRIEB – nicht gültig, nicht versenden, nicht bezahlen])
#place(top + left, dx: 25mm, dy: 51mm, text(10pt)[PROBE – NICHT VERSENDEN])
#place(center + horizon, rotate(-50deg, text(150pt, fill: red.transparentize(85%))[PROBE]))
