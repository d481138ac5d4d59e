package verify

// A history is the steps in effect on a thread. The checker's handlers keep it as the
// thread's data, so the engine takes it back as it would a host's. Each step has three
// bytes for the number of its transition, and two for the id of its message.
type history string

const stepSize = 5

func (h history) len() int { return len(h) / stepSize }

// upTo returns the first n steps, or all if there are fewer.
func (h history) upTo(n int) history { return h[:min(n*stepSize, len(h))] }

func (h history) with(transition int, message id) history {
	return h + history([]byte{byte(transition), byte(transition >> 8), byte(transition >> 16), byte(message), byte(message >> 8)})
}

func (h history) transition(i int) int {
	step := h[i*stepSize:]
	return int(step[0]) | int(step[1])<<8 | int(step[2])<<16
}

// id returns 0 for a local event.
func (h history) id(i int) id {
	step := h[i*stepSize:]
	return id(step[3]) | id(step[4])<<8
}

func (h history) has(message id) bool {
	for i := range h.len() {
		if h.id(i) == message {
			return true
		}
	}
	return false
}

// hasMessages reports whether any step is more than a local event.
func (h history) hasMessages() bool {
	for i := range h.len() {
		if h.id(i) != 0 {
			return true
		}
	}
	return false
}
