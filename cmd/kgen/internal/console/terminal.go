package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	prompt = "> "
	// farewell is how long the last commands get to reach the MCU when the user leaves.
	farewell = time.Second
)

// A terminal is a session with a line editor.
type terminal struct {
	*session
	editor   *term.Terminal
	keyboard *keyboard
	screen   *os.File
	leave    context.CancelFunc
}

// Interact runs what a person types, until they leave or the connection ends. Both
// files must be a terminal.
func Interact(ctx context.Context, conn *mcu.Conn, file meanings.File, in, screen *os.File, historyFile string) (err error) {
	saved, err := term.MakeRaw(int(in.Fd()))
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, term.Restore(int(in.Fd()), saved)) }()

	typing, leave := context.WithCancel(ctx)
	defer leave()
	go func() {
		select {
		case <-conn.Done():
			leave()
		case <-typing.Done():
		}
	}()
	t := &terminal{keyboard: newKeyboard(typing, in), screen: screen, leave: leave}
	t.editor = term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{t.keyboard, screen}, prompt)
	t.editor.History, t.editor.AutoCompleteCallback = loadHistory(historyFile), t.key
	if t.session, err = newSession(conn, file, t); err != nil {
		return err
	}
	t.greet()
	t.loop(typing)
	return cmp.Or(t.finish(ctx), ctx.Err())
}

func (t *terminal) greet() {
	chip, _ := t.dict.Text("MCU")
	t.display.print(fmt.Sprintf("Connected to %s, %s %s. Tab completes, HELP explains, Ctrl-D leaves.",
		cmp.Or(chip, "an MCU"), cmp.Or(t.dict.App, "version"), t.dict.Version))
	if down := t.conn.ShutdownErr(); down != nil {
		t.display.print("Note: " + down.Error())
	}
}

func (t *terminal) loop(ctx context.Context) {
	for ctx.Err() == nil {
		line, err := t.editor.ReadLine()
		if err != nil && !errors.Is(err, term.ErrPasteIndicator) || ctx.Err() != nil {
			return
		}
		err = t.keyboard.interruptible(ctx, func(ctx context.Context) error { return t.run(ctx, line) })
		switch {
		case errors.Is(err, errQuit) || t.conn.Err() != nil:
			return
		case errors.Is(err, context.Canceled):
			t.display.print("Interrupted. Commands that are already queued are still sent.")
		case err != nil:
			t.display.print(strings.Split("Error: "+err.Error(), "\n")...)
		}
	}
}

func (t *terminal) finish(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, farewell)
	defer cancel()
	// These errors need no report: closing the connection counts the commands that are left, and a
	// shutdown is on the screen already.
	_ = t.queue.Flush(ctx)
	_ = t.drain(ctx)

	err := t.conn.Err()
	if t.isReset(err) {
		t.display.print("The MCU has restarted; run the console again to go on.")
		err = nil
	}
	t.display.redirect(io.Discard)
	_, _ = fmt.Fprint(t.screen, "\r\x1b[K") // the prompt
	return err
}

// Write prints above the line that is being typed.
func (t *terminal) Write(p []byte) (int, error) {
	t.fit()
	return t.editor.Write(p)
}

// fit tells the editor the width of the window, and returns it. Asking each time needs
// no signal, which Windows lacks.
func (t *terminal) fit() int {
	width, height, err := term.GetSize(int(t.screen.Fd()))
	if err != nil || width == 0 {
		width = 80
	}
	_ = t.editor.SetSize(width, height) // a write that fails shows in the next one
	return width
}

// key is called for each key that the editor has no use of its own for.
func (t *terminal) key(line string, pos int, key rune) (newLine string, newPos int, handled bool) {
	switch width := t.fit(); key {
	case abandonKey:
		if line == "" {
			t.leave()
		}
		return "", 0, true
	case '\t':
		completed, choices := t.complete(line[:pos])
		if len(choices) > 1 {
			t.display.print(columns(choices, width)...)
		}
		return completed + line[pos:], len(completed), true
	}
	return "", 0, false
}
