// Broken on purpose: a group may share 32 KiB, and this takes 64. Only the validator at DXC's end sees that.

RWByteAddressBuffer values : register(u0);
groupshared uint block[16384];

[numthreads(64, 1, 1)]
void main(uint thread : SV_GroupIndex) {
    block[values.Load(4 * thread)] = thread;
    GroupMemoryBarrierWithGroupSync();
    values.Store(4 * thread, block[thread]);
}
