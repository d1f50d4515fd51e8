// Uploads and downloads, a piece at a time: each side asks for the next.

const PIECE_BYTES = 2**21

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "")
    reader.onerror = () => reject(reader.error)
    reader.readAsDataURL(blob)
  })
}

function transfers(send) {
  let upload = null
  let pieces = []

  async function sendPiece() {
    const {target, file, offset} = upload
    upload.offset += PIECE_BYTES
    const piece = await base64(file.slice(offset, offset + PIECE_BYTES))
    send({action: "upload", target, name: file.name, size: file.size, offset, piece})
  }

  function uploader(target, label, title) {
    const input = h("input", {type: "file", name: `${target}-file`, hidden: true})
    input.onchange = () => {
      if (input.files.length === 0) return
      upload = {target, file: input.files[0], offset: 0}
      sendPiece().finally(() => { input.value = "" })
    }
    return [button(label, title, () => input.click(), {className: "outlined"}), input]
  }

  function receive({name, piece, first, last}) {
    if (first) pieces = []
    const text = atob(piece)
    const bytes = new Uint8Array(text.length)
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
    pieces.push(new Blob([bytes]))
    if (!last) return send({action: "more"})
    const href = URL.createObjectURL(new Blob(pieces))
    pieces = []
    h("a", {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  }

  return {uploader, sendPiece, receive}
}
