package chart

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

const (
	titleSize  vg.Length = 10
	titleWidth           = width - 4*vg.Centimeter // the widest tick labels take the rest

	// maxTitle is the most characters of a name that are shown, which is a few lines.
	maxTitle = 240
)

// title returns a variable's label in lines that fit a width. A character that cannot
// be shown is spelt as an escape. An SVG's viewer has fonts of its own, but a PNG has only ours.
func title(label string, style text.Style, room vg.Length, o Options) string {
	runes := []rune(label)
	if len(runes) > maxTitle { // long names tend to differ at one end
		runes = []rune(string(runes[:maxTitle/2]) + "…" + string(runes[len(runes)-maxTitle/2:]))
	}
	face := style.Handler.Cache().Lookup(style.Font, titleSize)
	var lines strings.Builder
	var used vg.Length
	var lacking []rune
	for _, r := range runes {
		glyph, err := face.Face.GlyphIndex(nil, r)
		shown, inFont := string(r), err == nil && glyph != 0
		if !unicode.IsGraphic(r) || !inFont && o.Format == "png" {
			shown, inFont = strings.Trim(strconv.QuoteRuneToASCII(r), "'"), true
			if unicode.IsGraphic(r) {
				lacking = append(lacking, r)
			}
		}
		advance := titleSize // as wide as an ideograph
		if inFont {
			advance = face.Width(shown)
		}
		if used+advance > room {
			lines.WriteByte('\n')
			used = 0
		}
		lines.WriteString(shown)
		used += advance
	}
	if len(lacking) > 0 && o.Note != nil {
		o.Note(fmt.Sprintf("warning: the font has no %q, so the picture has escapes for that; an .svg would show it", string(lacking)))
	}
	return lines.String()
}
