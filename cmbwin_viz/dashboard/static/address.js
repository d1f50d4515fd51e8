// Keep the settings in the address. Only a change of page adds to the history.

const ADDRESS_EVERY_MS = 350 // Safari allows 100 changes in 30 seconds

function addressKeeper(send) {
  let wanted = null
  let page = null
  let timer = null

  function write() {
    const url = location.pathname + (wanted.query ? `?${wanted.query}` : "")
    const moved = page != null && page !== wanted.page
    if (url !== location.pathname + location.search) history[moved ? "pushState" : "replaceState"](null, "", url)
    page = wanted.page
  }

  addEventListener("popstate", () => {
    clearTimeout(timer)
    timer = page = null
    send({action: "link", query: location.search.slice(1)})
  })

  return function keep(status) {
    // The last value on one page goes into its own history entry, before the next page's is made.
    if (wanted && timer != null && status.page !== wanted.page) write()
    wanted = status
    if (timer != null && status.page === page) return
    write()
    clearTimeout(timer)
    timer = setTimeout(() => {
      timer = null
      write()
    }, ADDRESS_EVERY_MS)
  }
}
