package chart

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"
)

const head = "evaluation,id,value,best,"

// texts returns the words of a picture, which must be well-formed XML.
func texts(t *testing.T, history string, scale Scale) []string {
	t.Helper()
	picture, err := Draw(strings.NewReader(history), Options{Format: "svg", Scale: scale})
	if err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Texts   []string `xml:"g>text"`
		Rotated []string `xml:"g>g>text"`
	}
	if err := xml.Unmarshal(picture, &svg); err != nil || bytes.Contains(picture, []byte("NaN")) || len(picture) > 1<<20 {
		t.Fatalf("%d bytes: %v", len(picture), err)
	}
	return append(svg.Texts, svg.Rotated...)
}

func TestWhatAPictureSays(t *testing.T) {
	var long strings.Builder
	for i := 1; i <= 30000; i++ {
		fmt.Fprintf(&long, "%d,%d,%d,,0\n", i, i, -i%7)
	}
	for name, c := range map[string]struct {
		history string
		scale   Scale
		want    []string
	}{
		"names stay text": {"<script>&,'=a,\x01$b$\n1,1,2,2,0,0,0\n", Auto, []string{"<script>&", "=a", `\x01$b$`}},
		"log":             {"a\n1,1,100,100,0\n2,2,1e-4,1e-4,0\n3,3,0,0,0\n", Auto, []string{"0.001", "best so far (0)"}},
		"linear":          {"a\n1,1,100,100,0\n2,2,1e-4,1e-4,0\n", Linear, []string{"40"}},
		"probes near 0":   {"a\n1,1,5,5,0\n2,2,5,5,1e-8\n3,3,5,5,800\n", Auto, []string{"400"}},
		"narrow log":      {"a\n1,1,3,3,0\n", Log, []string{"2", "5"}},
		"only failures":   {"a\n1,1,NaN,,0\n2,2,NaN,,1\n", Auto, []string{"failed (2)"}},
		"extremes":        {"a\n1,1,1e308,,5e-324\n2,2,-1e308,,0\n", Auto, []string{"0"}},
		"last bits":       {"a\n1,1,1,1,1e-300\n2,2,1.0000000000000002,1,1e300\n", Auto, []string{"1"}},
		"long and noisy":  {"a\n" + long.String(), Auto, []string{"moving mean", "30000"}},
	} {
		t.Run(name, func(t *testing.T) {
			got := texts(t, head+c.history, c.scale)
			for _, want := range c.want {
				if !slices.Contains(got, want) {
					t.Errorf("%q is not among %q", want, got)
				}
			}
		})
	}
}

func TestNamesAreWhole(t *testing.T) {
	long := strings.Repeat("inlet_manifold_", 12)
	got := strings.Join(texts(t, head+long+"A,"+strings.Repeat("W", 9999)+"Z,温度\n1,1,2,2,0,0,0\n", Auto), "")
	for _, want := range []string{long + "A", "W…W", "WZ", "温度"} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in %q", want, got)
		}
	}

	// A PNG has only our font, which has Greek but no Chinese.
	var notes []string
	png := Options{Format: "png", Note: func(note string) { notes = append(notes, note) }}
	if got := title("σ温", newPanel("").Title.TextStyle, titleWidth, png); got != `σ\u6e29` || len(notes) != 1 {
		t.Errorf("got %s, and the notes %q", got, notes)
	}
}

func TestRefusals(t *testing.T) {
	for history, cause := range map[string]string{"a\n": "no evaluations", "a\n1,1,-1,-1,0\n": "positive"} {
		if _, err := Draw(strings.NewReader(head+history), Options{Format: "svg", Scale: Log}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}
