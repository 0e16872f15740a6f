package bench

import (
	"fmt"
	"io"
	"os"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// A progress shows the steps go by: as a bar on a terminal, and elsewhere as a line
// for each. A failure to show them is no reason to stop measuring.
type progress struct {
	output      io.Writer
	bar         *progressbar.ProgressBar // on a terminal
	width       int                      // that is left for a step's title
	done, total int
}

func newProgress(output io.Writer, steps int) *progress {
	p := &progress{output: output, total: steps}
	if file, ok := output.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		const barWidth, restWidth = 10, 26
		columns, _, err := term.GetSize(int(file.Fd()))
		if err != nil || columns == 0 {
			columns = 80
		}
		p.width = max(columns-barWidth-restWidth, 0) // a line that wraps cannot be redrawn
		p.bar = progressbar.NewOptions(steps,
			progressbar.OptionSetWriter(output), progressbar.OptionSetWidth(barWidth), progressbar.OptionShowCount(),
			progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionClearOnFinish(),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(true))
	}
	return p
}

func (p *progress) begin(title string) {
	if p.bar != nil {
		p.bar.Describe(title[:min(len(title), p.width)])
		return
	}
	_, _ = fmt.Fprintf(p.output, "biglock: step %d of %d: %s\n", p.done+1, p.total, title)
}

// tick shows that a step is alive.
func (p *progress) tick() {
	if p.bar != nil {
		_ = p.bar.Add(0)
	}
}

func (p *progress) end() {
	if p.done++; p.bar != nil {
		_ = p.bar.Add(1)
	}
}

func (p *progress) complain(message string) {
	p.close()
	_, _ = fmt.Fprintln(p.output, "biglock:", message)
}

// close clears the line for a message.
func (p *progress) close() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
