package codec

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"io"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Write writes v as indented JSON with a final newline. Lists of numbers stay
// on one line. After an error, w may have been given a part of the text.
func Write[T any](c Codec, w io.Writer, v T) error {
	e := encoder{codec: c, w: w}
	if err := storable(reflect.TypeFor[T]()); err != nil {
		return err
	}
	if err := e.value(reflect.ValueOf(&v).Elem()); err != nil {
		return err
	}
	e.out = append(e.out, '\n')
	e.flush()
	return e.failed
}

// Encode returns the text that [Write] writes.
func Encode[T any](c Codec, v T) ([]byte, error) {
	return Collect(func(w io.Writer) error { return Write(c, w, v) })
}

// Collect returns all that write writes. It keeps a long text in pieces until it is
// complete, since one growing buffer would leave several times its size behind as garbage.
func Collect(write func(io.Writer) error) ([]byte, error) {
	var text pieces
	if err := write(&text); err != nil {
		return nil, err
	}
	if len(text) == 1 {
		return text[0], nil
	}
	return bytes.Join(text, nil), nil
}

type pieces [][]byte

func (p *pieces) Write(piece []byte) (int, error) {
	*p = append(*p, bytes.Clone(piece))
	return len(piece), nil
}

// floatBytes is the most that a float takes in a list, with its separator.
const floatBytes = 27

// pieceBytes is about the most text that is held before it is written.
const pieceBytes = 1 << 20

type encoder struct {
	codec  Codec
	w      io.Writer
	failed error  // the first of w
	out    []byte // the text that is yet to be written
	depth  int    // of values, which bounds the recursion
	level  int    // of indentation

	members int // how many members of families enclose the value
}

func (e *encoder) flush() {
	if e.failed == nil {
		_, e.failed = e.w.Write(e.out)
	}
	e.out = e.out[:0]
}

// flushIfFull is called only within a list, because key and close look at the last byte.
func (e *encoder) flushIfFull() {
	if len(e.out) > pieceBytes-floatBytes {
		e.flush()
	}
}

func (e *encoder) value(v reflect.Value) *Error {
	e.depth++
	if e.depth > maxDepth {
		return faultf("the value is nested more than %d deep, or refers to itself", maxDepth)
	}
	defer func() { e.depth-- }()
	switch kind := v.Kind(); {
	case kind == reflect.Bool:
		e.out = strconv.AppendBool(e.out, v.Bool())
	case v.CanInt():
		i := v.Int()
		e.integer(kind == reflect.Int64 || i >= exactInt || i <= -exactInt, func() []byte { return strconv.AppendInt(e.out, i, 10) })
	case v.CanUint():
		u := v.Uint()
		e.integer(kind == reflect.Uint64 || u >= exactInt, func() []byte { return strconv.AppendUint(e.out, u, 10) })
	case v.CanFloat():
		e.out = AppendFloat(e.out, v.Float())
	case kind == reflect.String:
		if !utf8.ValidString(v.String()) {
			return faultf("%.40q is not valid UTF-8, which JSON cannot hold", v.String())
		}
		e.text(v.String())
	case kind == reflect.Slice || kind == reflect.Array:
		return e.list(v)
	case kind == reflect.Map:
		return e.dictionary(v)
	case isBinary(v.Type()):
		return e.binary(v)
	case kind == reflect.Struct:
		fields, err := fieldsOf(v.Type())
		if err != nil {
			return err
		}
		return e.object(v, fields, "")
	default: // storable lets nothing else through
		return e.indirect(v)
	}
	return nil
}

// AppendFloat appends the shortest JSON that gives x back bit for bit.
func AppendFloat(dst []byte, x float64) []byte {
	size := math.Abs(x)
	switch {
	case size >= 1e-6 && size < 1e15:
		return strconv.AppendFloat(dst, x, 'f', -1, 64)
	case math.Float64bits(x) == 0:
		return append(dst, '0')
	case size > 0 && size <= math.MaxFloat64:
		return strconv.AppendFloat(dst, x, 'e', -1, 64)
	}
	return append(strconv.AppendFloat(append(dst, '"'), x, 'g', -1, 64), '"')
}

func (e *encoder) integer(quoted bool, digits func() []byte) {
	if quoted {
		e.out = append(e.out, '"')
	}
	e.out = digits()
	if quoted {
		e.out = append(e.out, '"')
	}
}

func (e *encoder) text(s string) {
	if !strings.ContainsFunc(s, func(r rune) bool { return r != '_' && (r < 'a' || r > 'z') }) { // as nearly every key is
		e.out = append(append(append(e.out, '"'), s...), '"')
		return
	}
	quoted, _ := json.Marshal(s) // a string cannot fail
	e.out = append(e.out, quoted...)
}

func (e *encoder) binary(v reflect.Value) *Error {
	p := reflect.New(v.Type())
	p.Elem().Set(v)
	data, err := p.Interface().(binary).MarshalBinary()
	if err != nil {
		return faultf("%v", err)
	}
	e.text(hex.EncodeToString(data))
	return nil
}

func (e *encoder) indirect(v reflect.Value) *Error {
	if v.IsNil() || v.Elem().Kind() == reflect.Pointer && v.Elem().IsNil() {
		e.out = append(e.out, "null"...)
		return nil
	}
	if v.Kind() == reflect.Pointer {
		return e.value(v.Elem())
	}
	if err := storable(v.Elem().Type()); err != nil {
		return err
	}
	f := e.codec.familyOf(v.Type())
	if f == nil {
		if e.members > 0 {
			return faultf("nothing would say which type of %v to load; use a concrete type", v.Type())
		}
		// Decoding writes through such a pointer; nothing else says what type to make.
		if v.Elem().Kind() != reflect.Pointer {
			return faultf("a %v cannot be loaded into the interface %v; it must be a pointer", v.Elem().Type(), v.Type())
		}
		return e.value(v.Elem())
	}
	name, t := v.Interface().(Named).Name(), v.Elem().Type()
	if known, err := f.typeOf(name); err != nil || pointee(known) != pointee(t) {
		return faultf("%v is not registered under its name %q, so it could not be loaded again; see serialize.RegisterMethod and RegisterOperator", t, name)
	}
	fields, err := memberFields(t)
	if err != nil {
		return err
	}
	e.members++
	defer func() { e.members-- }()
	return e.object(reflect.Indirect(v.Elem()), fields, name)
}

func (e *encoder) list(v reflect.Value) *Error {
	e.out = append(e.out, '[')
	if v.Type() == floatsType {
		if need := min(floatBytes*v.Len(), pieceBytes-len(e.out)); need > cap(e.out)-len(e.out) {
			e.out = slices.Grow(e.out, need+len(e.out)) // append's own growth would copy a long text many times
		}
		for i, x := range v.Interface().([]float64) {
			if i > 0 {
				e.out = append(e.out, ',', ' ')
			}
			e.out = AppendFloat(e.out, x)
			e.flushIfFull()
		}
	} else {
		for i := range v.Len() {
			if i > 0 {
				e.out = append(e.out, ',', ' ')
			}
			if err := e.value(v.Index(i)); err != nil {
				return err.at(i)
			}
			e.flushIfFull()
		}
	}
	e.out = append(e.out, ']')
	return nil
}

// object writes a struct, after its name in a family if it has one.
func (e *encoder) object(v reflect.Value, fields []field, name string) *Error {
	e.open()
	if name != "" {
		e.key("name")
		e.text(name)
	}
	for _, f := range fields {
		value := v.FieldByIndex(f.index)
		if f.optional && isEmpty(value) {
			continue
		}
		e.key(f.name)
		if err := e.value(value); err != nil {
			return err.under(f.name)
		}
	}
	e.close()
	return nil
}

func (e *encoder) dictionary(v reflect.Value) *Error {
	entries := make(map[string]reflect.Value, v.Len())
	for key, value := range v.Seq2() {
		if !utf8.ValidString(key.String()) {
			return faultf("the key %.40q is not valid UTF-8, which JSON cannot hold", key.String())
		}
		entries[key.String()] = value
	}
	e.open()
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		e.key(key)
		if err := e.value(entries[key]); err != nil {
			return err.under(key)
		}
	}
	e.close()
	return nil
}

func (e *encoder) open() {
	e.out = append(e.out, '{')
	e.level++
}

func (e *encoder) key(name string) {
	if e.out[len(e.out)-1] != '{' {
		e.out = append(e.out, ',')
	}
	e.newline()
	e.text(name)
	e.out = append(e.out, ':', ' ')
}

func (e *encoder) close() {
	e.level--
	if e.out[len(e.out)-1] != '{' {
		e.newline()
	}
	e.out = append(e.out, '}')
}

func (e *encoder) newline() {
	e.out = append(e.out, '\n')
	for range e.level {
		e.out = append(e.out, ' ', ' ')
	}
}
