//go:build linux

package qemu_test

import (
	"bufio"
	"strings"
	"testing"
)

// shellScript is typed ahead, all at once. The terminal echoes it, so no line of
// it looks like the output that it is checked for.
const shellScript = `mkdir -p /tmp/a/b; cd /tmp/a
seq 12 >numbers; echo 13 >>numbers
cp numbers b/copy; mv b/copy moved; ln -s moved link; rm numbers
say() { echo; echo "said" "$@"; }
say $(ls)
say $(grep 1 <link | sort -r | head -n 2) $(tail -n 1 moved) $(cat moved moved | wc -l)
if cat absent 2>errors
then say found
else say $(grep -c absent errors) error
fi
)
read -r answer
typed ahead
say $(echo $answer | tr '[:lower:]' '[:upper:]' | uniq)
printf '#!/bin/sh\nexit $((6 * 7))\n' >script; chmod 755 script; ./script; say $? $(uname)
sleep 1000 &
until ps -e | grep -q sleep; do :; done
kill $(ps -e | grep sleep | { read -r pid rest; echo $pid; }); wait; say $(ps -e | grep -c sleep) asleep
say; programs; counters
exit 3
`

func TestShellRunsAScriptThatIsTypedAhead(t *testing.T) {
	for _, board := range boards {
		t.Run(board, func(t *testing.T) {
			result := invocation{args: []string{"run", "-board", board, "-cores", "2", "shell"}, stdin: strings.NewReader(shellScript)}.run(t)
			result.expect(t, 3, "can only be used to close a subshell")
			result.expectLines(t, "said b link moved", "said 13 12 13 26", "said 1 error", "said TYPED AHEAD", "said 42 Linux", "said 0 asleep",
				`name +pid +processes .*`, `shell( +\d+){8}`, `core +now_ns +idle_ns .*`, ` +0( +\d+){11}`, ` +1( +\d+){11}`)
		})
	}
}

func TestShellTakesACommandAsAnArgument(t *testing.T) {
	biglock(t, "run", "-cores", "1", "shell", "-c", "seq 5 | tail -n 2 | tr 5 9; exit 4").expect(t, 4, "4\n9\n")
}

func TestConsoleEditsLinesAndInterrupts(t *testing.T) {
	const erase, eraseWord, eraseLine, interrupt, end = "\x7f", "\x17", "\x15", "\x03", "\x04"
	for _, board := range boards {
		t.Run(board, func(t *testing.T) {
			command := invocation{args: []string{"run", "-board", board, "-cores", "2", "shell"}}.command(t)
			keys, err := command.StdinPipe()
			if err != nil {
				t.Fatal(err)
			}
			m := &machine{t: t, keys: keys, line: bufio.NewReader(startPiped(t, command))}
			m.await("$ ")
			m.press("exit" + eraseLine + "echo wrong" + eraseWord + "$((6 * 9" + erase + "7))\r")
			m.await("\n42\n$ ")

			m.press("exit")
			m.await("exit")
			m.press(interrupt)
			m.await("^C\n$ ")

			m.press("cat; exit 1\rrunning\r")
			m.await("running\nrunning\n")
			m.press(interrupt)
			m.await("$ ")

			m.press("wc -l\rone\rtwo\r" + end)
			m.await("\n2\n$ ")
			m.press(end)
			m.await("biglock: exit 0\n")
			expectStatus(t, command, 0)
		})
	}
}
