//go:build metal

package arch

// A thread starts with the FPU off. Its first use traps, and from then on the
// FPU is live: the stubs save it at each entry and load it at each exit. Many
// threads use it only now and then, so after 1024 system calls (on ARM,
// entries) it goes off again, until the next use. The stub counts those in
// a 16-bit age that wraps.
const fpuAgeStep = 1 << 16 / 1024
