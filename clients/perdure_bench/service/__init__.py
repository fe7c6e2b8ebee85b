"""The parts of `perdure bench service`, and the soak. All traffic stays on loopback."""
