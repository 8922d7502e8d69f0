package program

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/suggest"
)

// A template is an argument or an input: texts, with a field between each and the next.
type template struct {
	texts  []string
	fields []field
}

// A field is a placeholder.
type field struct {
	name  string
	slot  slot
	named bool // the variable's choices are names or booleans
	format
}

func (f field) String() string { return "{" + f.name + ":" + f.text + "}" }

// A slot is the index of a variable, or one of these.
type slot int

const (
	idSlot slot = -1 - iota
	sampleSlot
	instanceSlot
)

func (s slot) value(q asktell.Query) float64 {
	switch s {
	case idSlot:
		return float64(q.ID)
	case sampleSlot, instanceSlot:
		return float64(q.Sample)
	}
	return q.X[s]
}

// variable takes the ID and the sample for whole ones.
func (c *Config) variable(s slot) Variable {
	if s < 0 {
		return Variable{Discrete: true, Whole: true}
	}
	if c.Variables == nil {
		return Variable{}
	}
	return c.Variables[s]
}

func (c *Config) expand(t template, q asktell.Query, spell spelling) (string, error) {
	if c.Variables == nil { // any of them may be whole
		spell = inArgument
	}
	filled := []byte(t.texts[0])
	for i, f := range t.fields {
		written, err := c.write(f, f.slot.value(q), spell)
		if err != nil {
			return "", err
		}
		if f.width > 0 && len(written) > f.width {
			return "", fmt.Errorf("%s is %s, which does not fit the %d columns of %v; widen the field", f.name, written, f.width, f)
		}
		filled = append(append(filled, written...), t.texts[i+1]...)
	}
	return string(filled), nil
}

func (c *Config) write(f field, x float64, spell spelling) (string, error) {
	switch {
	case f.slot == instanceSlot && !(x >= 0 && x < float64(len(c.instances))):
		return "", fmt.Errorf("the query is not of this run: there is no instance for its sample, %v", x)
	case f.slot == instanceSlot:
		return c.instances[int(x)], nil
	case f.named:
		name, ok := labels.Choice(c.naming(), int(f.slot), x)
		if !ok {
			return "", fmt.Errorf("the query is not of this run: %v stands for no choice of %s", x, f.name)
		}
		return name + strings.Repeat(" ", max(0, f.width-len(name))), nil // a deck counts bytes
	case f.format == format{}:
		return string(spell(c.variable(f.slot), nil, x)), nil
	}
	return f.write(x), nil
}

// placeholders are the names that may stand in braces.
type placeholders struct {
	problem *asktell.Problem
	known   []string
	slots   map[string]slot
	refused map[string]error

	used, bare map[slot]bool  // have a placeholder, and one without a format
	passedOn   map[slot]field // a format that was left for the program
}

func newPlaceholders(c Config) *placeholders {
	p := &placeholders{
		problem: c.naming(), known: labels.Of(c.Names, c.Dim), slots: map[string]slot{labels.ID: idSlot}, refused: map[string]error{},
		used: map[slot]bool{}, bare: map[slot]bool{}, passedOn: map[slot]field{},
	}
	if c.Sampled {
		p.slots[labels.Sample] = sampleSlot
	} else if !slices.Contains(c.Names, labels.Sample) {
		p.refused[labels.Sample] = fmt.Errorf(`{%s} has no value, as the spec has no "samples"`, labels.Sample)
	}
	for i, label := range p.known {
		p.slots[label] = slot(i)
		if i >= len(c.Names) || c.Names[i] == "" || c.Names[i] == label {
			continue
		}
		if name := c.Names[i]; p.slots[name] < 0 {
			p.refused[name] = fmt.Errorf("{%s} could be the query's or the variable; write {%s} for the variable, and read the query from standard input", name, label)
		} else {
			p.slots[name] = slot(i)
		}
	}
	p.known = append(p.known, labels.ID)
	if c.Sampled {
		p.known = append(p.known, labels.Sample)
	}
	if len(c.instances) > 0 {
		p.slots[instanceName], p.known = instanceSlot, append(p.known, instanceName)
	}
	return p
}

// parseAll reads the command twice, since what other braces mean depends on which variables have
// a placeholder. A file's own language may have many names in braces, as a netlist does, so one is
// a slip only if it is near a variable that is used nowhere.
func (p *placeholders) parseAll(args []string, inputs []input) (ofArgs, ofInputs []template, err error) {
	ofArgs, ofInputs = make([]template, len(args)), make([]template, len(inputs))
	var unused []string
	for range 2 {
		for i, arg := range args {
			if ofArgs[i], err = p.parse(arg, p.known); err != nil {
				return nil, nil, err
			}
		}
		for i, in := range inputs {
			if in.binary() {
				continue
			}
			if ofInputs[i], err = p.parse(string(in.data), unused); err != nil {
				return nil, nil, fmt.Errorf("%s: %w", in.path, err)
			}
		}
		unused = slices.DeleteFunc(slices.Clone(p.known), func(name string) bool { return p.slots[name] < 0 || p.used[p.slots[name]] })
	}
	return ofArgs, ofInputs, nil
}

// parse leaves alone the braces of other languages, as in ${HOME} and awk's
// {print}, but refuses what looks like a slip for one of the suspects.
func (p *placeholders) parse(source string, suspects []string) (t template, err error) {
	var literal strings.Builder
	quoted := quotations(source)
	for rest := source; ; {
		before, after, closed := strings.Cut(rest, "}")
		if !closed {
			t.texts = append(t.texts, literal.String()+rest)
			return t, nil
		}
		rest = after
		open := strings.LastIndexByte(before, '{')
		lead, content := before[:max(open, 0)], before[open+1:]
		if open < 0 || strings.HasSuffix(lead, "$") {
			literal.WriteString(before + "}")
			continue
		}
		f, known := p.field(content)
		if known && f.format != (format{}) && p.foreign(f, quoted(len(source)-len(rest)-1)) {
			p.passedOn[f.slot], known = f, false
		}
		fault := p.refused[content]
		if !known && fault == nil {
			fault = slip(content, suspects)
		}
		switch {
		case !known && fault == nil:
			literal.WriteString(before + "}")
		case strings.HasSuffix(lead, "{") && strings.HasPrefix(after, "}"):
			literal.WriteString(lead + content) // {{name}} stands for {name}
		case fault != nil:
			return t, fault
		case f.named && f.format != format{} && f.verb != 's':
			return t, fmt.Errorf("%v is for a number, but %s has names; write {%[2]s}, or give it a width as in {%[2]s:8s}", f, f.name)
		default:
			t.texts, t.fields = append(t.texts, literal.String()+lead), append(t.fields, f)
			p.used[f.slot], p.bare[f.slot] = true, p.bare[f.slot] || f.format == format{}
			literal.Reset()
		}
	}
}

// field reads what stands in braces as a name, or else as a name with a format.
func (p *placeholders) field(content string) (f field, known bool) {
	f.name = content
	_, known = p.slots[content]
	if colon := strings.LastIndexByte(content, ':'); !known && colon >= 0 {
		f.name = content[:colon]
		f.format, known = parseFormat(content[colon+1:])
		known = known && p.refused[f.name] == nil
	}
	s, exists := p.slots[f.name]
	if !known || !exists {
		return f, false
	}
	f.slot = s
	if s >= 0 {
		_, f.named = labels.Choice(p.problem, int(s), 0)
	}
	return f, f.named || f.verb != 's' // {delay:5s} may be a time
}

// foreign reports whether a field with a format is the program's own. Python, Rust and C# write
// formats just so, but within quotes, which a deck's numbers never have. A setting such as
// model-{rate:.3f}.h5 has none, but then it has no width either, and {rate} stands elsewhere.
func (p *placeholders) foreign(f field, quoted bool) bool {
	return quoted || f.width == 0 && p.bare[f.slot]
}

// unfilled explains a failure if a variable's only braces were taken for the program's own.
func (p *placeholders) unfilled() string {
	for _, s := range slices.Sorted(maps.Keys(p.passedOn)) {
		if !p.used[s] {
			return fmt.Sprintf("; %v stands within quotes, so it was not filled", p.passedOn[s])
		}
	}
	return ""
}

// omitted lists what a query has and the command lacks. A command with no variable's placeholder
// surely reads standard input, and lacks nothing.
func (p *placeholders) omitted(c *Config) (names []string) {
	for i, label := range p.known[:c.Dim] {
		if !p.used[slot(i)] {
			names = append(names, "{"+label+"}")
		}
	}
	switch {
	case len(names) == c.Dim:
		return nil
	case !c.Sampled || p.used[sampleSlot] || p.used[instanceSlot]:
		return names
	case len(c.instances) > 0:
		return append(names, "{"+instanceName+"}")
	}
	return append(names, "{"+labels.Sample+"}")
}

// A quotation ends on its line, unless it has Python's three marks. A word before a single
// mark makes that an apostrophe, unless it is a prefix such as Python's f.
var quotation = regexp.MustCompile(`(?i:[frbu]{0,2})(?:"""(?s:.*?)"""|'''(?s:.*?)'''|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|\w+'`)

// quotations returns a test of whether an offset lies within quotes. Most texts never need it.
func quotations(source string) func(offset int) bool {
	find := sync.OnceValue(func() [][]int { return quotation.FindAllStringIndex(source, -1) })
	return func(offset int) bool {
		spans := find()
		i, _ := slices.BinarySearchFunc(spans, offset, func(span []int, offset int) int { return cmp.Compare(span[1]-1, offset) })
		return i < len(spans) && spans[i][0] < offset
	}
}

// slip returns an error if the word is near one of the names.
func slip(word string, names []string) error {
	if word == "" || !unicode.IsLetter([]rune(word)[0]) || strings.ContainsAny(word, " $(=,;:") {
		return nil
	}
	if len(suggest.Near(word, names)) == 0 {
		return nil
	}
	return fmt.Errorf("unknown placeholder {%s}; %s To pass the braces on, write {{%[1]s}}", word, suggest.Hint(word, names))
}
