protocol: https://example.com/freight/1.0
sequenced: true
roles:
  carrier:
    initial: start
    states:
      start:     {receive: {book: booked}}
      booked:    {send: {loaded: under-way}}
      under-way: {commits: true, send: {position: under-way, arrived: unloading}}
      unloading: {receive: {receipt: done}, timeout: 7d}
      done:      {final: true}
  shipper: {mirror: carrier}
