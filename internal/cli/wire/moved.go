package wire

import "github.com/zoprox/zoprox/asktell"

// exactKey marks an answer whose point is the very one that was evaluated, however few its digits.
const exactKey = "exact"

// Moved is the origin of an answer to an open query that was made at another point.
const Moved = asktell.Corrected

// AppendAnswer is [AppendOutputs], with the point too if that has been [Moved].
func AppendAnswer(dst []byte, e asktell.Evaluation) []byte {
	dst = AppendOutputs(dst, e)
	if e.Origin != Moved {
		return dst
	}
	return append(appendField(dst[:len(dst)-1], "x", e.X), `, "`+exactKey+`": true}`...)
}
