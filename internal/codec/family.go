package codec

import (
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/zoprox/zoprox/internal/clone"
	"github.com/zoprox/zoprox/internal/suggest"
)

// Named is what the members of a family have in common.
type Named interface{ Name() string }

// A Family lists the types that may stand behind the interface T, by name. It is
// safe for concurrent use.
type Family[T Named] struct {
	noun string

	mu    sync.RWMutex
	names []string
	types map[string]reflect.Type
}

// family is a Family of any interface.
type family interface {
	iface() reflect.Type
	typeOf(name string) (reflect.Type, *Error)
}

// NewFamily returns a family of the given members, which messages call by noun.
func NewFamily[T Named](noun string, members ...T) *Family[T] {
	f := &Family[T]{noun: noun, types: map[string]reflect.Type{}}
	for _, m := range members {
		f.names = append(f.names, m.Name())
		f.types[m.Name()] = reflect.TypeOf(m)
	}
	return f
}

// Add makes the type of member known under its name. Adding it again is harmless.
func (f *Family[T]) Add(member T) error {
	if clone.IsNil(member) {
		return fmt.Errorf("the %s is nil", f.noun)
	}
	name, t := member.Name(), reflect.TypeOf(member)
	if _, err := memberFields(t); err != nil {
		return fmt.Errorf("%s %q: %w", f.noun, name, err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	switch old, taken := f.types[name]; {
	case name == "":
		return fmt.Errorf("the %s %v has an empty name", f.noun, t)
	case !taken:
		f.names, f.types[name] = append(f.names, name), t
	case pointee(old) != pointee(t):
		return fmt.Errorf("the %s name %q belongs to %v already", f.noun, name, old)
	}
	return nil
}

// Names returns the members' names, in the order they were added.
func (f *Family[T]) Names() []string {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return slices.Clone(f.names)
}

// New returns the zero value of the member with that name.
func (f *Family[T]) New(name string) (member T, err error) {
	t, fault := f.typeOf(name)
	if fault != nil {
		return member, fault
	}
	outer, _ := newMember(t)
	return outer.Interface().(T), nil
}

func (f *Family[T]) iface() reflect.Type { return reflect.TypeFor[T]() }

func (f *Family[T]) typeOf(name string) (reflect.Type, *Error) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	if t, ok := f.types[name]; ok {
		return t, nil
	}
	return nil, faultf("unknown %s %.60q; %s", f.noun, name, suggest.Hint(name, f.names))
}

func (c Codec) familyOf(iface reflect.Type) family {
	for _, f := range c {
		if f.iface() == iface {
			return f
		}
	}
	return nil
}

func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// newMember returns a zero member of type t, and the struct behind it.
func newMember(t reflect.Type) (outer, inner reflect.Value) {
	p := reflect.New(pointee(t))
	if t.Kind() == reflect.Pointer {
		return p, p.Elem()
	}
	return p.Elem(), p.Elem()
}

func memberFields(t reflect.Type) ([]field, *Error) {
	if pointee(t).Kind() != reflect.Struct {
		return nil, faultf("%v is not a struct", t)
	}
	if err := storable(t); err != nil {
		return nil, err
	}
	fields, err := fieldsOf(pointee(t))
	if err == nil && indexOf(fields, "name") >= 0 {
		return nil, faultf(`%v has a field called "name", which is reserved`, t)
	}
	return fields, err
}
