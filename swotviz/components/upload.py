"""A file input that sends files in pieces. Panel's own sends each whole, and a large one breaks the connection."""

from base64 import b64decode
from typing import Any

import param
from panel.custom import JSComponent

from swot_pipeline.interface.faults import SwotError
from swotviz.server.files import FILE_LIMIT, shared_uploads


class Upload(JSComponent):
    """The browser sends one piece, and waits for the server's answer before it sends the next.

    `_esm`, `_handle_msg` and `_send_msg` are Panel's documented hooks for a custom component, despite their names.
    """

    limit: Any = param.Integer(FILE_LIMIT, doc="Bytes. The browser refuses a larger file without sending it")
    names: Any = param.List(doc="Of the files that have arrived, as an address gives them")

    _esm = """
    const PIECE = 4e6
    const encoded = blob => new Promise((resolve, reject) => {
        const reader = new FileReader()
        reader.onload = () => resolve(reader.result.split(",")[1] ?? "")
        reader.onerror = () => reject(reader.error)
        reader.readAsDataURL(blob)
    })

    export function render({model, el}) {
        const input = Object.assign(document.createElement("input"), {type: "file", multiple: true})
        const status = Object.assign(document.createElement("span"), {role: "status"})
        input.ariaLabel = "Files to upload"
        let answered
        model.on("msg:custom", answer => answered(answer))

        async function send(file) {
            if (file.size > model.limit) throw Error(`${file.name} is over the limit of ${model.limit / 1e9} GB.`)
            for (let start = 0; start === 0 || start < file.size; start += PIECE) {
                status.textContent = `${file.name}: ${Math.round(100 * start / (file.size || 1))} %`
                const piece = await encoded(file.slice(start, start + PIECE))
                const answer = new Promise(resolve => answered = resolve)
                model.send_msg({name: file.name, piece, first: start === 0, last: start + PIECE >= file.size})
                const {refusal} = await answer
                if (refusal) throw Error(refusal)
            }
        }

        input.onchange = async () => {
            input.disabled = true
            try {
                for (const file of input.files) await send(file)
                status.textContent = `Uploaded ${input.files.length}.`
            } catch (error) {
                status.textContent = error.message
            }
            Object.assign(input, {disabled: false, value: ""})
        }
        el.append(input, status)
    }
    """

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._batch = shared_uploads().new_batch()

    def _handle_msg(self, data: Any) -> None:
        name = None
        refusal = ""
        try:
            name = shared_uploads().receive(
                self._batch,
                data["name"],
                b64decode(data["piece"]),
                first=data["first"],
                last=data["last"],
            )
        except SwotError as error:
            refusal = str(error)
        # Only the last piece gives a name.
        if name is not None and name not in self.names:
            self.names = [*self.names, name]
        self._send_msg({"refusal": refusal})
