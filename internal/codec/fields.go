package codec

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/zoprox/zoprox/internal/vec"
)

// A field is one stored field of a struct, or of a struct that it embeds.
type field struct {
	name     string
	index    []int
	optional bool
	checks   []string
}

var fieldCache sync.Map // reflect.Type to []field

func fieldsOf(t reflect.Type) ([]field, *Error) {
	if cached, ok := fieldCache.Load(t); ok {
		return cached.([]field), nil
	}
	var fields []field
	for i := range t.NumField() {
		f := t.Field(i)
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		switch {
		case name == "-":
		case f.Anonymous && name == "" && f.Type.Kind() == reflect.Struct && !isBinary(f.Type):
			inner, err := fieldsOf(f.Type)
			if err != nil {
				return nil, err
			}
			for _, g := range inner {
				g.index = append([]int{i}, g.index...)
				fields = append(fields, g)
			}
		case !f.IsExported():
			return nil, faultf("field %s of %v is unexported, so it would be lost; export it, or tag it `json:\"-\"` if it can be rebuilt", f.Name, t)
		default:
			if name == "" {
				name = f.Name
			}
			checks, err := checksOf(f)
			if err != nil {
				return nil, err.under(name)
			}
			fields = append(fields, field{name: name, index: []int{i}, optional: strings.Contains(options, "omitempty"), checks: checks})
		}
	}
	for i, f := range fields {
		if indexOf(fields, f.name) != i {
			return nil, faultf("%v has two fields named %q", t, f.name)
		}
	}
	fieldCache.Store(t, fields)
	return fields, nil
}

func checksOf(f reflect.StructField) ([]string, *Error) {
	checks := strings.FieldsFunc(f.Tag.Get("check"), func(r rune) bool { return r == ',' })
	for _, check := range checks {
		sized := f.Type.Kind() == reflect.Slice || f.Type.Kind() == reflect.Array
		if !slices.Contains([]string{"finite", "count", "positive"}, check) && (check != "len" || !sized) {
			return nil, faultf("there is no check %q for a %v", check, f.Type)
		}
	}
	return checks, nil
}

func indexOf(fields []field, name string) int {
	return slices.IndexFunc(fields, func(f field) bool { return f.name == name })
}

// isEmpty reports whether an omitempty field is left out.
func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Slice, reflect.Map:
		return v.Len() == 0
	case reflect.Float32, reflect.Float64:
		return math.Float64bits(v.Float()) == 0
	}
	return v.IsZero()
}

// satisfies applies one check on numbers to v, or to each of its elements.
func satisfies(v reflect.Value, check string) *Error {
	var x float64
	switch {
	case check == "len":
		return nil
	case v.Kind() == reflect.Slice || v.Kind() == reflect.Array:
		for i := range v.Len() {
			if err := satisfies(v.Index(i), check); err != nil {
				return err.at(i)
			}
		}
		return nil
	case v.CanFloat():
		x = v.Float()
	case v.CanInt():
		x = float64(v.Int())
	case v.CanUint():
		x = float64(v.Uint())
	}
	switch {
	case check == "finite" && !vec.Finite(x):
		return faultf("%v is not finite", x)
	case check == "count" && !(x >= 0):
		return faultf("%v is below 0", x)
	case check == "count" && v.CanInt() && v.Int() > exactInt:
		return faultf("%v is too large", x)
	case check == "positive" && !(x > 0):
		return faultf("%v is not positive", x)
	}
	return nil
}
