using System.Net;
using System.Net.Sockets;

namespace Topics.Tests.Deployment;

/// <summary>Stands in for Docker's DNS: it answers every question with the addresses of the moment.</summary>
internal sealed class LoopbackDns : IDisposable
{
    private readonly UdpClient _socket = new(new IPEndPoint(IPAddress.Loopback, 0));

    public LoopbackDns(string[] addresses)
    {
        Addresses = addresses;
        _ = AnswerAsync();
    }

    public string[] Addresses { get; set; }

    public string EndPoint => $"{_socket.Client.LocalEndPoint}";

    public void Dispose() => _socket.Dispose();

    private async Task AnswerAsync()
    {
        try
        {
            while (true)
            {
                var (query, addresses) = (await _socket.ReceiveAsync(), Addresses);
                const byte NoSuchName = 3;
                byte[] header =
                [
                    .. query.Buffer[..2],
                    0x81,
                    (byte)(0x80 | (addresses.Length == 0 ? NoSuchName : 0)),
                    0,
                    1,
                    0,
                    (byte)addresses.Length,
                    0,
                    0,
                    0,
                    0,
                ];

                // A pointer to the name that was asked for, type A, class IN, Docker's ten minutes to live, and four
                // bytes.
                var records = addresses.SelectMany(address =>
                    (byte[])
                        [0xc0, 12, 0, 1, 0, 1, 0, 0, 0x02, 0x58, 0, 4, .. IPAddress.Parse(address).GetAddressBytes()]
                );
                await _socket.SendAsync(
                    (byte[])[.. header, .. query.Buffer[header.Length..], .. records],
                    query.RemoteEndPoint
                );
            }
        }
        catch (Exception error) when (error is ObjectDisposedException or SocketException)
        {
            // The test is over.
        }
    }
}
