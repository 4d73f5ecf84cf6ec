namespace Topics.Grains.Log;

/// <summary>Why a store refuses events.</summary>
[Flags, GenerateSerializer, Alias("store-trouble")]
internal enum StoreTrouble
{
    None = 0,
    Full = 1,
    ReadOnly = 2,
    ShortOfReplicas = 4,
}

/// <summary>A store's answer to a probe. <c>Generation</c> changes whenever it may have lost writes.</summary>
internal readonly record struct StoreStatus(long Generation, StoreTrouble Trouble);
