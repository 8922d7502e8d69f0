package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/codec"
)

// An entry describes a method or a regulariser.
type entry struct {
	Name    string   `json:"name"`
	Options []option `json:"options"`
}

type option struct {
	Name    string `json:"name"`
	Type    string `json:"type"`
	Default string `json:"default,omitempty"`
	Help    string `json:"help,omitempty"`

	// Fields are those of an object, or of each object in a list.
	Fields []option `json:"fields,omitempty"`
}

func methodsCommand(c console) *cobra.Command {
	var asJSON, regularizers bool
	cmd := &cobra.Command{
		Use:   "methods",
		Short: "List the methods and regularisers, with their options",
		Long:  "List the methods with their options and defaults, and the regularisers with their fields.",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			methods, operators := describe(catalog.Methods), describe(catalog.Operators)
			if asJSON {
				if regularizers {
					methods = operators
				}
				out := json.NewEncoder(c.out)
				out.SetEscapeHTML(false)
				return out.Encode(methods)
			}
			w := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
			if !regularizers {
				list(w, `Methods, for "method": NAME and "options": {...}. The first is the default.`, methods)
				fmt.Fprintln(w)
			}
			list(w, `Regularisers, for "regularizer": {"name": NAME, ...}.`, operators)
			return w.Flush()
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, `print the methods as [{"name": ..., "options": [...]}, ...]`)
	cmd.Flags().BoolVar(&regularizers, "regularizers", false, "list only the regularisers")
	return cmd
}

// list prints the entries, and then, once each, the objects that their options take.
func list(w io.Writer, title string, entries []entry) {
	fmt.Fprintf(w, "%s\n\n", title)
	listed := map[string]bool{}
	for len(entries) > 0 {
		e := entries[0]
		entries = entries[1:]
		fmt.Fprintln(w, e.Name)
		for _, o := range e.Options {
			line := "  " + o.Name + "\t" + o.Type
			if o.Help != "" {
				line += "\t" + o.Help
			}
			if o.Default != "" {
				line += "; default " + o.Default
			}
			fmt.Fprintln(w, line)
			if name := strings.Trim(o.Type, "[]"); len(o.Fields) > 0 && !listed[name] {
				entries, listed[name] = append(entries, entry{"\nThe type " + name + " is an object with", o.Fields}), true
			}
		}
	}
}

func describe[T codec.Named](family *codec.Family[T]) []entry {
	var entries []entry
	for _, name := range family.Names() {
		member, _ := family.New(name) // the name is the family's own
		entries = append(entries, entry{name, optionsOf(reflect.TypeOf(member))})
	}
	return entries
}

// optionsOf lists the fields that a spec can set in the struct behind t, if there is one.
func optionsOf(t reflect.Type) []option {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	options := []option{}
	if t.Kind() != reflect.Struct {
		return options
	}
	for f := range t.Fields() {
		switch name, _, _ := strings.Cut(f.Tag.Get("json"), ","); {
		case name == "-":
		case name == "" && f.Anonymous:
			options = append(options, optionsOf(f.Type)...)
		default:
			help, byDefault, _ := strings.Cut(f.Tag.Get("help"), "; default ")
			options = append(options, option{cmp.Or(name, f.Name), typeName(f.Type), byDefault, help, optionsOf(f.Type)})
		}
	}
	return options
}

func typeName(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Pointer:
		return typeName(t.Elem())
	case reflect.Bool:
		return "boolean"
	case reflect.String:
		return "string"
	case reflect.Float32, reflect.Float64:
		return "number"
	case reflect.Slice, reflect.Array:
		return "[" + typeName(t.Elem()) + "]"
	case reflect.Struct, reflect.Interface, reflect.Map:
		return cmp.Or(strings.ToLower(t.Name()), "object")
	}
	return "integer"
}
