"""Each op and model beside a peer, on the same work and threads. The peers are the `bench` extra."""
