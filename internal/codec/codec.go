// Package codec maps plain Go data to JSON and back, more carefully than
// encoding/json: nothing is dropped in silence, and every error names its field.
//
// Floats keep every bit. NaN, the infinities, −0, every int64 and uint64, and any
// integer from 2⁵³ up are strings, so a reader that holds numbers as doubles can
// rewrite the text without harm. A value of a [Family]'s interface is an object
// with a "name" beside its own fields.
//
// Struct fields take their names from json tags, where "-" leaves one out and
// omitempty lets an empty one be absent. An unexported field must be left out
// explicitly. A check tag lists what decoding demands of a field:
//
//	len       it has the length of the slice that it replaces
//	finite    it holds no NaN and no infinity
//	count     it holds nothing below 0, and no integer so large that it could overflow
//	positive  it holds only numbers above 0
package codec

import (
	"encoding"
	"fmt"
	"reflect"
	"strings"
)

// maxDepth limits nesting, in both directions. It also ends a cycle.
const maxDepth = 48

// exactInt is the limit below which a double holds every integer.
const exactInt = 1 << 53

// A Codec converts values whose interfaces belong to its families.
type Codec []family

// An Error is a fault at one place in a value.
type Error struct {
	Path  string // such as "problem.x0[2]"; empty for the whole
	Cause string
}

func (e *Error) Error() string {
	if e.Path == "" {
		return e.Cause
	}
	return e.Path + ": " + e.Cause
}

func faultf(format string, args ...any) *Error {
	return &Error{Cause: fmt.Sprintf(format, args...)}
}

// under puts the name of a field, or an index in brackets, before the path.
func (e *Error) under(step string) *Error {
	if e.Path != "" && step != "" && !strings.HasPrefix(e.Path, "[") {
		step += "."
	}
	e.Path = step + e.Path
	return e
}

func (e *Error) at(i int) *Error { return e.under(fmt.Sprintf("[%d]", i)) }

// A binary type stores itself, as the generators of math/rand/v2 do. It is
// written in hexadecimal.
type binary interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

var (
	binaryType = reflect.TypeFor[binary]()
	docType    = reflect.TypeFor[Doc]()
	floatsType = reflect.TypeFor[[]float64]()
)

// isBinary is false for a struct that embeds a binary type: the methods that it
// inherits would store that one field, and lose the others.
func isBinary(t reflect.Type) bool {
	if t.Kind() != reflect.Struct || !reflect.PointerTo(t).Implements(binaryType) {
		return false
	}
	for f := range t.Fields() {
		if f.Anonymous && reflect.PointerTo(pointee(f.Type)).Implements(binaryType) {
			return false
		}
	}
	return true
}

// Under puts the name of a field before an error that begins with the path within it. It keeps nil.
func Under(field string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s.%w", field, err)
}
