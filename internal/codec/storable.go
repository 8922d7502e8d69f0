package codec

import (
	"reflect"
	"sync"
)

var storableCache sync.Map // the types that have passed

// storable checks a type, not a value, so that a list that is still empty or a
// pointer that is still nil cannot hide a fault until an hour into a run. What an
// interface holds is checked when it is met.
func storable(t reflect.Type) *Error {
	if _, ok := storableCache.Load(t); ok {
		return nil
	}
	if err := checkType(t, map[reflect.Type]bool{}); err != nil {
		return err
	}
	storableCache.Store(t, true)
	return nil
}

func checkType(t reflect.Type, seen map[reflect.Type]bool) *Error {
	if seen[t] || isBinary(t) {
		return nil
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128, reflect.UnsafePointer:
		return faultf("a %v cannot be stored; keep state in plain data", t)
	case reflect.Map:
		if t.Key().Kind() != reflect.String {
			return faultf("a %v cannot be stored; its keys must be strings", t)
		}
		fallthrough
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return checkType(t.Elem(), seen)
	case reflect.Struct:
		fields, err := fieldsOf(t)
		if err != nil {
			return err
		}
		for _, f := range fields {
			if err := checkType(t.FieldByIndex(f.index).Type, seen); err != nil {
				return err.under(f.name)
			}
		}
	}
	return nil
}
