package kernel

import (
	"unsafe"

	"biglock/kernel/abi"
	"biglock/lock"
)

// A message is in the sender's registers and, past abi.RegisterWords, in its
// IPC buffer. User level can write that buffer at any time, so nothing is read
// from it twice on the strength of one check.

// checkHeader checks the length and the flags of t's message.
func checkHeader(t *TCB, allowed abi.Info) abi.Error {
	header := t.Info & abi.HeaderMask
	switch {
	case header&^allowed > abi.MaxWords:
		return abi.ErrLength
	case header > abi.RegisterWords && t.buffer() == nil:
		return abi.ErrNoBuffer
	}
	return abi.OK
}

// checkMessage decodes a message that t sends with those rights.
func (c *Core) checkMessage(t *TCB, rights abi.Rights) abi.Error {
	if err := checkHeader(t, abi.WithCap); err != abi.OK || t.Info&abi.WithCap == 0 {
		return err
	}
	if rights&abi.Grant == 0 {
		return abi.ErrRights
	}
	c.tx.Rare()
	_, err := c.capToSend(t, t.buffer())
	return err
}

func (c *Core) capToSend(t *TCB, buffer *abi.Buffer) (*slot, abi.Error) {
	lock.Read(&c.tx, &buffer.SendCap)
	s, err := c.lookUpFull(t, buffer.SendCap)
	if err == abi.OK && !s.copyable() {
		return nil, abi.ErrUnique
	}
	return s, err
}

// transfer copies the sender's message to the receiver, and ends the
// receiver's system call. A sender that had to wait may have lost its buffer
// or its capability since they were checked; the flags tell the receiver.
func (c *Core) transfer(sender, receiver *TCB, badge uintptr) {
	if sender.flags&faulted != 0 {
		c.transferFault(sender, receiver, badge)
		return
	}
	info := sender.Info &^ abi.WithCap
	from, to := sender.buffer(), receiver.buffer()
	if length := info.Length(); length > abi.RegisterWords {
		if from != nil && to != nil {
			c.copyBufferWords(&to.Words, &from.Words, length)
		} else {
			info = truncate(info)
		}
	}
	if sender.Info&abi.WithCap != 0 && from != nil && to != nil && c.transferCap(sender, receiver) {
		info |= abi.WithCap
	}
	c.deliver(receiver, badge, info)
	receiver.copyRegisterWords(sender, min(info.Length(), abi.RegisterWords))
}

func truncate(info abi.Info) abi.Info {
	return info&^abi.LengthMask | abi.RegisterWords | abi.Truncated
}

// deliver ends t's system call with success.
func (c *Core) deliver(t *TCB, badge uintptr, info abi.Info) {
	c.editResult(t)
	t.Call, t.Cap, t.Info = uintptr(abi.OK), badge, info
}

// copyRegisterWords copies the first n words. The rest of t's stay its own.
func (t *TCB) copyRegisterWords(sender *TCB, n uintptr) {
	for i := range n {
		t.Words[i%abi.RegisterWords] = sender.Words[i%abi.RegisterWords]
	}
}

// copyBufferWords copies the part of a long message that is not in registers.
func (c *Core) copyBufferWords(to, from *[abi.MaxWords]uintptr, length uintptr) {
	size := (length - abi.RegisterWords) * abi.WordBytes
	c.tx.ReadBytes(unsafe.Pointer(&from[abi.RegisterWords]), size)
	c.tx.WriteBytes(unsafe.Pointer(&to[abi.RegisterWords]), size)
	copy(to[abi.RegisterWords:length], from[abi.RegisterWords:length])
}

func (c *Core) transferCap(sender, receiver *TCB) bool {
	source, err := c.capToSend(sender, sender.buffer())
	if err != abi.OK {
		return false
	}
	address := &receiver.buffer().ReceiveSlot
	lock.Read(&c.tx, address)
	target, err := c.lookUpEmpty(receiver, *address)
	if err != abi.OK {
		return false
	}
	c.insert(target, source.copy(), source)
	return true
}

// gather collects a message to the kernel, of at least size bytes, in c.payload.
func (c *Core) gather(t *TCB, size uintptr) (unsafe.Pointer, abi.Error) {
	length := abi.WordsFor(size)
	if t.Info.Length() < length {
		return nil, abi.ErrLength
	}
	copy(c.payload[:], t.Words[:])
	if length > abi.RegisterWords {
		c.copyBufferWords(&c.payload, &t.buffer().Words, length)
	}
	return unsafe.Pointer(&c.payload), abi.OK
}

// scatter gives t the first words of c.payload, as a message from the kernel.
func (c *Core) scatter(t *TCB, badge uintptr, info abi.Info) {
	if length := info.Length(); length > abi.RegisterWords {
		if to := t.buffer(); to != nil {
			c.copyBufferWords(&to.Words, &c.payload, length)
		} else {
			info = truncate(info)
		}
	}
	c.deliver(t, badge, info)
	copy(t.Words[:], c.payload[:info.Length()])
}

// respond ends an operation with the first size bytes of c.payload as its result.
func (c *Core) respond(t *TCB, size uintptr) abi.Error {
	length := abi.WordsFor(size)
	if length > abi.RegisterWords && t.buffer() == nil {
		return abi.ErrNoBuffer
	}
	c.scatter(t, 0, abi.MakeInfo(0, length))
	return responded
}
