package report

import (
	"bytes"
	"fmt"
	"html"
	"image/color"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"biglock/tools/internal/results"
)

// A chart is small, so that its text can still be read on a phone.
const (
	chartWidth  vg.Length = 360
	chartHeight vg.Length = 300
	margin      vg.Length = 8
)

var (
	ink   = rgb(0x1c2430)
	muted = rgb(0x566070)
	faint = rgb(0xe2e5ea)

	gridLine = draw.LineStyle{Color: faint, Width: 0.5}
)

func rgb(c uint32) color.Color { return color.RGBA{uint8(c >> 16), uint8(c >> 8), uint8(c), 0xff} }

// A look tells a lock by colour and by shape. The colours are Okabe and Ito's,
// which the colour-blind can tell apart.
type look struct {
	color color.Color
	shape draw.GlyphDrawer
}

func lookOf(lock string) look {
	if lock == results.Linux {
		return look{ink, draw.SquareGlyph{}}
	}
	looks := []look{
		{rgb(0xcc79a7), draw.CrossGlyph{}}, // any other
		{rgb(0x8a919c), draw.RingGlyph{}},
		{rgb(0xd55e00), draw.CircleGlyph{}},
		{rgb(0x0072b2), draw.BoxGlyph{}},
		{rgb(0x009e73), draw.PyramidGlyph{}},
	}
	return looks[slices.Index(knownLocks, lock)+1]
}

// A chart is a plot under a title and a caption.
type chart struct {
	*plot.Plot
	title   string
	caption []string
	legend  []legendEntry
}

type legendEntry struct {
	label   string
	samples []plot.Thumbnailer
}

func lettering(size vg.Length, c color.Color) text.Style {
	face := font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
	return text.Style{Color: c, Font: face, Handler: plot.DefaultTextHandler}
}

func centred(style text.Style, vertical text.YAlignment) text.Style {
	style.XAlign, style.YAlign = text.XCenter, vertical
	return style
}

func newChart(title string, caption []string, x, y string) *chart {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = x, y
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = lettering(10, muted).Font, muted
		axis.Tick.Label.Font, axis.Tick.Label.Color = lettering(10, ink).Font, ink
		axis.Color, axis.Tick.Color = muted, muted
		axis.Tick.Length, axis.Padding, axis.Label.Padding = 3, 0, 4
	}
	p.Y.Width = 0
	p.Y.Tick.Color = faint
	return &chart{Plot: p, title: title, caption: caption}
}

// rule sets the vertical axis to run from 0 to a round number above top. Call it
// before adding the data, which then lies over the grid.
func (c *chart) rule(top float64, label func(float64) string) {
	step := math.Pow(10, math.Floor(math.Log10(top/6)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if top <= 6*step*factor {
			step *= factor
			break
		}
	}
	var ticks plot.ConstantTicks
	for i := range int(math.Ceil(top/step)) + 1 {
		c.Y.Max = float64(i) * step
		ticks = append(ticks, plot.Tick{Value: c.Y.Max, Label: label(c.Y.Max) + " "})
	}
	c.Y.Min, c.Y.Tick.Marker = 0, ticks
	c.Add(&plotter.Grid{Horizontal: gridLine})
}

// name labels an axis's positions 0, 1, and so on.
func name(axis *plot.Axis, labels []string) {
	var ticks plot.ConstantTicks
	for i, label := range labels {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: label})
	}
	axis.Min, axis.Max, axis.Tick.Marker = -0.5, float64(len(labels))-0.5, ticks
}

// A drawing is a plotter that is given the way from data to canvas.
type drawing func(canvas draw.Canvas, at func(x, y float64) vg.Point)

// Plot implements plot.Plotter.
func (d drawing) Plot(canvas draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&canvas)
	d(canvas, func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(y)} })
}

func (c *chart) box(x0, y0, x1, y1 float64, fill color.Color) {
	c.Add(drawing(func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
		canvas.FillPolygon(fill, []vg.Point{at(x0, y0), at(x1, y0), at(x1, y1), at(x0, y1)})
	}))
}

func (c *chart) write(x, y float64, style text.Style, words string) {
	c.Add(drawing(func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
		canvas.FillText(style, at(x, y), words)
	}))
}

// errorBar draws one standard deviation each way, but not below the axis.
func (c *chart) errorBar(x, mean, deviation float64, stroke color.Color) {
	c.Add(drawing(func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
		low, high, end := at(x, max(mean-deviation, 0)), at(x, mean+deviation), vg.Point{X: 3}
		canvas.StrokeLines(draw.LineStyle{Color: stroke, Width: 0.8}, []vg.Point{low, high},
			[]vg.Point{low.Sub(end), low.Add(end)}, []vg.Point{high.Sub(end), high.Add(end)})
	}))
}

// band fills the chart's whole height between two places on the horizontal axis.
func (c *chart) band(x0, x1 float64, fill color.Color) {
	c.Add(drawing(func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
		canvas.FillPolygon(fill, []vg.Point{at(x0, c.Y.Min), at(x1, c.Y.Min), at(x1, c.Y.Max), at(x0, c.Y.Max)})
	}))
}

// countCores labels the horizontal axis, which reaches a little past both ends.
func (c *chart) countCores(fewest, most int, past float64) {
	var ticks plot.ConstantTicks
	for step, cores := (most+11)/12, most; cores >= fewest; cores -= step {
		ticks = append(ticks, plot.Tick{Value: float64(cores), Label: strconv.Itoa(cores)})
	}
	c.X.Min, c.X.Max, c.X.Tick.Marker = float64(fewest)-past, float64(most)+past, ticks
}

func marks(lock string, points plotter.XYs) *plotter.Scatter {
	look := lookOf(lock)
	return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: look.color, Radius: 2.8, Shape: look.shape}}
}

// line draws a lock's measured curve.
func (c *chart) line(lock string, points plotter.XYs) {
	line, marks := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: lookOf(lock).color, Width: 1.5}}, marks(lock, points)
	c.Add(line, marks)
	c.legend = append(c.legend, legendEntry{shorten(lock, 12), []plot.Thumbnailer{line, marks}})
}

// dots draws measurements that do not make a curve.
func (c *chart) dots(lock string, points plotter.XYs) {
	marks := marks(lock, points)
	c.Add(marks)
	c.legend = append(c.legend, legendEntry{shorten(lock, 12), []plot.Thumbnailer{marks}})
}

// modelLine draws a model's curve, which is dashed and has no markers.
func (c *chart) modelLine(label string, stroke color.Color, points plotter.XYs) {
	line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: stroke, Width: 1.5, Dashes: []vg.Length{5, 2.5}}}
	c.Add(line)
	c.legend = append(c.legend, legendEntry{shorten(label, 12), []plot.Thumbnailer{line}})
}

// svg returns the chart as an element that can stand alone or in a page.
func (c *chart) svg() []byte {
	target := vgsvg.New(chartWidth, chartHeight)
	canvas := draw.New(target)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())

	top := chartHeight - margin
	heading := func(style text.Style, line string) {
		line = shorten(line, 100)
		for style.Width(line) > chartWidth-2*margin {
			line = shorten(line, len([]rune(line))-1)
		}
		top -= style.Font.Size * 1.3
		canvas.FillText(style, vg.Point{X: margin, Y: top}, line)
	}
	heading(lettering(13, ink), c.title)
	top -= 2
	for _, line := range c.caption {
		heading(lettering(9.5, muted), line)
	}
	top = c.drawLegend(canvas, top)
	c.Draw(draw.Crop(canvas, margin, -margin, margin, top-chartHeight-10))

	var file bytes.Buffer
	_, _ = target.WriteTo(&file) // a Buffer takes everything
	return c.finish(file.String())
}

// drawLegend fills rows below top, and returns the new top. The plot's own legend
// would lie over the data.
func (c *chart) drawLegend(canvas draw.Canvas, top vg.Length) vg.Length {
	const sampleWidth, rowHeight, gap = 20, 16, 4
	style, left := lettering(10, ink), chartWidth
	for _, entry := range c.legend {
		width := sampleWidth + gap + style.Width(entry.label)
		if left+width > chartWidth-margin {
			left, top = margin, top-rowHeight
		}
		corner := vg.Point{X: left, Y: top}
		for _, sample := range entry.samples {
			sample.Thumbnail(&draw.Canvas{Canvas: canvas, Rectangle: vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: sampleWidth, Y: 7})}})
		}
		canvas.FillText(style, corner.Add(vg.Point{X: sampleWidth + gap}), entry.label)
		left += width + 4*gap
	}
	return top
}

// fontStyle matches the font that vgsvg repeats for each piece of text. Text
// cannot imitate it, as quotation marks in text are escaped.
var fontStyle = regexp.MustCompile(`\s+style="font-family:[^"]*?(font-size:)`)

// finish gives vgsvg's output a name for screen readers, and one list of fonts
// with Liberation's metrics in place of Liberation, which few readers have.
func (c *chart) finish(svg string) []byte {
	_, body, _ := strings.Cut(svg, "<g ")
	label := html.EscapeString(c.title + ". " + strings.Join(c.caption, ". "))
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%gpt" height="%gpt" viewBox="0 0 %[1]g %[2]g" `+
		`font-family="Liberation Sans,Arial,Helvetica,sans-serif" role="img" aria-label="%s">`+"\n<g %s",
		chartWidth, chartHeight, label, fontStyle.ReplaceAllString(body, ` style="$1`))
}
