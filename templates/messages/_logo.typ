// On white, so that a dark logo stays visible where a client darkens the mail.
#set page(width: auto, height: auto, margin: 4pt, fill: white)
#let logo = bytes(json(bytes(sys.inputs.logo)))
#context if measure(image(logo, height: 40pt)).width > 160pt { image(logo, width: 160pt) } else { image(logo, height: 40pt) }
