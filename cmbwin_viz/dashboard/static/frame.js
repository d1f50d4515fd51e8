// The dashboard's page: header, sidebar, plots and the words under them.

const PATIENCE_MS = 450 // work that takes longer shows that it is running

// Number the actions, so that a control ignores values from before its own last change.
function linkTo(model, onSend) {
  const lastChange = {}
  let serial = JSON.parse(model.status).seen ?? 0
  function send(message) {
    model.send_msg({...message, serial: ++serial})
    onSend()
  }
  return {
    send,
    set(name, value, held = false) {
      send({action: "set", name, value, held})
      lastChange[name] = serial
    },
    awaits: (name, seen) => lastChange[name] > seen,
    answered: () => JSON.parse(model.status).seen >= serial,
    ...transfers(send),
  }
}

function menu(label, ...items) {
  const list = h("div", {className: "menu"}, ...items.flat())
  const element = h("details", {}, h("summary", {}, label), list)
  list.onclick = (event) => { if (event.target.tagName === "BUTTON") element.open = false }
  element.onkeydown = (event) => { if (event.key === "Escape") element.open = false }
  return element
}

function themeButton(root, wholePage) {
  const {jpThemeLight, vscodeThemeKind} = document.body.dataset
  let dark = jpThemeLight === "false" || vscodeThemeKind === "vscode-dark"
  if (wholePage) dark = (sessionStorage.cmbwinDark ?? String(matchMedia("(prefers-color-scheme: dark)").matches)) === "true"
  root.classList.toggle("dark", dark)
  const flip = () => { sessionStorage.cmbwinDark = root.classList.toggle("dark") }
  return button("◐", "Light or dark", flip, {ariaLabel: "Light or dark"})
}

// Show text to be copied. The clipboard is closed to pages that are not on HTTPS or localhost.
function copyDialog() {
  const title = h("h2")
  const text = h("pre")
  const element = h("dialog", {}, title, text, button("Close", "", () => element.close(), {className: "outlined"}))
  function offer(content) {
    text.textContent = content
    title.textContent = "Select and copy"
    navigator.clipboard?.writeText(content).then(() => { title.textContent = "Copied to the clipboard" }, () => {})
    element.showModal()
  }
  return {element, offer}
}

function showMessage(element, json, link) {
  const {kind, lines = [], name, choices = []} = JSON.parse(json || "{}")
  element.className = `message ${kind}`
  element.hidden = lines.length === 0
  const settle = ([value, label]) => button(label, "", () => link.send({action: "settle", name, value}), {className: "outlined"})
  const close = button("×", "Dismiss", () => { element.hidden = true }, {className: "close", ariaLabel: "Dismiss"})
  element.replaceChildren(...lines.map((line) => h("p", {}, line)), ...choices.map(settle), kind === "missing" ? "" : close)
}

// In a notebook Panel sends Python's changes back to it, where a late one overwrites newer ones.
function stopEchoes(doc) {
  for (const manager of doc.roots().filter((root) => root._document_changed)) {
    const send = Object.getPrototypeOf(manager)._document_changed
    manager._document_changed = (event) => event.sync === false || send.call(manager, event)
  }
}

export function render({model, view}) {
  const link = linkTo(model, () => showWaiting())
  const address = model.whole_page ? addressKeeper(link.send) : null
  const act = (action, rest = {}) => () => link.send({action, ...rest})
  const follow = (name, show) => {
    model.on(name, () => show(model[name]))
    show(model[name])
  }
  const root = h("div", {className: "app"})
  const region = (name, tag = "div") => {
    const element = h(tag, {className: name})
    follow(name, (markup) => { element.innerHTML = markup })
    return element
  }

  const tabs = JSON.parse(model.tabs).map(([name, label]) => button(label, "", () => link.set("page", name), {name}))
  const copy = copyDialog()
  const download = (kind, label) => button(label, "", act("download", {kind}))
  const matrix = h("div", {}, h("hr"), download("npz", "Whole matrix (.npz)"), download("fits", "Whole matrix (FITS)"))
  const exportOptions = h("div", {className: "options"})
  const menus = [
    menu("Export", ["png", "pdf", "svg", "csv"].map((kind) => download(kind, kind.toUpperCase())), matrix, h("hr"), exportOptions),
    menu("Share",
      model.whole_page ? button("Copy link", "", () => copy.offer(location.href)) : [],
      button("Copy as Python", "", act("python")),
      h("hr"),
      download("toml", "Save settings"),
      link.uploader("settings", "Load settings…", "From a TOML file, or a figure exported from here")),
  ]
  const header = h("header", {},
    h("span", {className: "brand"}, "cmbwin", h("span", {}, "-viz")),
    h("nav", {ariaLabel: "Pages"}, ...tabs),
    button("Paper’s values", "Return every setting to the paper's", act("defaults")),
    ...menus,
    themeButton(root, model.whole_page))

  const sidebar = h("aside", {ariaLabel: "Controls"})
  const controls = controlPanel(link, sidebar, exportOptions, region("sketch"))
  const pin = button("Pin", "Keep these curves as a faint reference", act("pin"), {className: "outlined"})
  const ratio = button("Ratio", "Divide the curves by the pinned ones", () => link.set("ratio", ratio.ariaPressed !== "true"), {className: "outlined"})
  const legend = region("legend")
  legend.onclick = ({target}) => {
    refocus = target.closest("button")?.dataset.hide
    if (refocus) link.send({action: "hide", key: refocus})
  }
  const heading = region("heading")
  heading.onclick = ({target}) => target.closest("[data-unzoom]") && link.send({action: "unzoom"})
  let refocus = null
  model.on("legend", () => {
    if (refocus) legend.querySelector(`[data-hide="${refocus}"]`)?.focus()
    refocus = null
  })

  const message = h("div", {role: "alert"})
  const task = h("span")
  const bar = h("progress")
  const busy = h("div", {className: "busy", role: "status", hidden: true}, task, bar, button("Cancel", "", act("cancel"), {className: "outlined"}))
  const offline = h("div", {className: "offline", role: "alert", hidden: true},
    "The connection to the server is lost. Your settings are in the address. ",
    button("Reload", "", () => location.reload(), {className: "outlined"}))
  const plot = h("div", {className: "plot"}, model.get_child("plot"))
  plot.addEventListener("cmbwin", ({detail}) => link.send(JSON.parse(JSON.stringify(detail))))
  // The plots' sizes are set in CSS, of which Bokeh would not hear.
  new ResizeObserver(() => view.child_views[0]?.invalidate_layout()).observe(plot)
  const words = h("div", {className: "words"}, region("notes"), region("caption", "p"), region("equation"))
  const main = h("main", {},
    h("div", {className: "top"}, heading, ratio, pin),
    legend,
    h("div", {className: "stage"}, plot, message, busy),
    h("footer", {}, words, region("tables")))
  root.append(header, sidebar, main, offline, copy.element)
  root.onpointerdown = ({target}) => menus.forEach((m) => m.contains(target) || put(m, "open", false))

  let patience = null
  function showWaiting() {
    const waiting = Boolean(model.busy) || !link.answered()
    const [label = "Computing", fraction = -1] = JSON.parse(model.busy || "[]")
    put(main, "ariaBusy", String(waiting))
    put(task, "textContent", `${label}…`)
    if (fraction >= 0) bar.value = fraction
    else bar.removeAttribute("value")
    if (waiting) patience ??= setTimeout(() => { busy.hidden = !offline.hidden }, PATIENCE_MS)
    else stopWaiting()
  }
  function stopWaiting() {
    clearTimeout(patience)
    patience = null
    put(busy, "hidden", true)
  }
  model.on(["status", "busy"], showWaiting)
  model.on("heading", () => { // a plot that follows a drag needs no sign of work
    stopWaiting()
    showWaiting()
  })
  showWaiting()

  function showStatus() {
    const status = JSON.parse(model.status)
    controls.show(status)
    for (const tab of tabs) put(tab, "ariaCurrent", tab.name === status.page ? "page" : null)
    put(pin, "hidden", !status.pinnable)
    put(pin, "textContent", status.pinned ? "Unpin" : "Pin")
    put(ratio, "hidden", !(status.pinnable && status.pinned))
    put(ratio, "ariaPressed", String(status.ratio))
    put(matrix, "hidden", !status.matrix)
    if (link.answered()) address?.keep(status)
  }
  follow("inputs", (json) => {
    controls.arrange(JSON.parse(json))
    showStatus()
  })
  model.on("status", showStatus)
  follow("message", (json) => showMessage(message, json, link))
  model.on("msg:custom", (content) => {
    if (content.code) copy.offer(content.code)
    else if (content.wholesale) address?.expectWholesaleChange()
    else if (content.more) link.sendPiece()
    else link.receive(content)
  })
  if (model.whole_page) {
    const doc = view.model.document
    doc.on_event("connection_lost", () => { offline.hidden = false })
    doc.on_event("client_reconnected", () => location.reload())
  } else {
    stopEchoes(view.model.document)
    link.send({action: "hello", status: model.status, view: view.model.id})
  }
  return root
}
