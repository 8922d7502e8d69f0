package wire

import "github.com/zoprox/zoprox/asktell"

// exactKey marks an answer whose point is the very one that was evaluated, however few its digits.
const exactKey = "exact"

// AppendMoved is [AppendOutputs] for an evaluation that was made at q, and not where its ID asked.
func AppendMoved(dst []byte, q asktell.Query, o asktell.Outputs) []byte {
	dst = AppendOutputs(dst, o)
	return append(appendField(dst[:len(dst)-1], "x", q.X), `, "`+exactKey+`": true}`...)
}
