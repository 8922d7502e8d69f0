package wire

import (
	"strconv"

	"github.com/zoprox/zoprox/asktell"
)

// appendFront appends the fields of a result with several objectives.
func appendFront(dst []byte, r *asktell.Result, p *asktell.Problem) []byte {
	if len(r.Values) == 0 {
		return dst
	}
	dst = appendField(appendField(dst, "values", r.Values), "uncertainties", r.Uncertainties)
	return appendList(append(dst, `, "front": `...), r.Front, func(dst []byte, e asktell.Evaluation) []byte {
		dst = append(dst, `{"id": `...)
		if e.ID == 0 { // the run did not ask for it
			dst = append(dst, "null"...)
		} else {
			dst = strconv.AppendInt(dst, int64(e.ID), 10)
		}
		dst = appendField(appendField(appendField(dst, "x", e.X), "values", e.Values), "constraints", e.Constraints)
		return WithNames(append(dst, '}'), p, e.X)
	})
}
