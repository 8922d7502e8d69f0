package asktell_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/codec"
)

var rewrite = flag.Bool("rewrite", false, "write the present output into the transcripts")

// A transcript is a script of calls on a compass search, each on a line that
// begins with "> " and followed by its output. Comments begin with "#".
func TestTranscripts(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.txt")
	if len(paths) == 0 {
		t.Fatal("there are no transcripts")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			script, err := os.ReadFile(path)
			must(t, err)
			s := session{t: t}
			for line := range strings.Lines(string(script)) {
				if call, ok := strings.CutPrefix(line, "> "); ok {
					s.out.WriteString(line)
					verb, argument, _ := strings.Cut(strings.TrimSpace(call), " ")
					if err := s.call(verb, argument); err != nil {
						fmt.Fprintln(&s.out, "error:", err)
					}
				} else if line == "\n" || line[0] == '#' {
					s.out.WriteString(line)
				}
			}
			if *rewrite {
				must(t, os.WriteFile(path, []byte(s.out.String()), 0o644))
				return
			}
			equal(t, "transcript", s.out.String(), string(script))
		})
	}
}

type session struct {
	t   *testing.T
	m   *asktell.Machine
	out strings.Builder
}

func decoded[T any](t *testing.T, text string) (v T) {
	doc, err := codec.Parse([]byte(text))
	must(t, err)
	must(t, codec.Decode(catalog.Codec, doc, &v, codec.Partial, ""))
	return v
}

func (s *session) call(verb, argument string) (err error) {
	switch verb {
	case "new":
		s.m, err = asktell.New(decoded[asktell.Problem](s.t, argument), compass{}, asktell.Options{})
	case "options":
		err = s.m.SetOptions(decoded[asktell.Options](s.t, argument))
	case "ask":
		for _, q := range s.m.Ask() {
			fmt.Fprintf(&s.out, "%+v\n", q)
		}
	case "tell":
		var answers []asktell.Answer
		for pair := range strings.FieldsSeq(argument) {
			id, value, _ := strings.Cut(pair, "=")
			a := asktell.Answer{ID: decoded[int](s.t, id)}
			a.Value, err = strconv.ParseFloat(value, 64)
			must(s.t, err)
			answers = append(answers, a)
		}
		err = s.m.Tell(answers...)
	case "result":
		fmt.Fprintf(&s.out, "%+v\n", s.m.Result())
	case "reload":
		s.m = reload(s.t, s.m)
	case "checkpoint":
		s.out.WriteString(marshal(s.t, s.m))
	default:
		s.t.Fatalf("unknown call %q", verb)
	}
	return err
}
