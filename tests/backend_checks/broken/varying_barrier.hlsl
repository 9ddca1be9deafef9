// Broken on purpose: only some threads reach the barrier.

RWByteAddressBuffer values : register(u0);
groupshared uint block[64];

[numthreads(64, 1, 1)]
void main(uint thread : SV_GroupIndex) {
    block[thread] = values.Load(4 * thread);
    if (block[thread] < 32) GroupMemoryBarrierWithGroupSync();
    values.Store(4 * thread, block[63 - thread]);
}
