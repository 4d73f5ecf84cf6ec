namespace Topics.Grains.Contracts;

/// <summary>A stream observer that stands for several readers, and can say how many.</summary>
internal interface ICountsStreams
{
    int Streams { get; }
}
